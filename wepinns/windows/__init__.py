"""What training sees of one stretch of time: its start, scales, fronts and boundary states."""
