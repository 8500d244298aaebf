models: [cvpinn]
