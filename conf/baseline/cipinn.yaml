models: [cipinn]
