method:
  _target_: torch.optim.Adam
  _partial_: true
lr: 5.0e-3
final_lr: 1.0e-4
decay: cosine
warmup: 0.0
lbfgs: 0.0
