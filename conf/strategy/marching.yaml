# Short windows of time, each settled by Gauss-Newton. It is for any problem that no other suits.
defaults:
  - auto
  - _self_

name: marching
