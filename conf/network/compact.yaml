# A trial solution is features, then a body, then output maps. The strategy fills each `auto`.

# The body: a tanh perceptron, or any torch Module.
body: null  # {_target_: ...}, built with `inputs` and `outputs`
depth: auto
width: auto
init: steep
skips: auto  # a connection past each pair of layers

# The features.
coordinates: auto  # the size of x and t among them
jump_features: true  # a function of d/t for each front
moving_fronts: auto  # a step that moves with each front
bumps: auto  # so many moving Gaussians
bands: auto  # above 1D, so many Gaussians along the distance from each curved jump
carried: auto  # above 1D, the window's start, moved along by its own waves
terrain: true  # the shape of a bed, or of a flux or source that varies in space
features: {}  # your own, as NAME: {_target_: ...}

# The output maps.
ansatz: auto  # direct; linear, the paper's; held or traced, the (moving) start plus a correction
clamp: true  # a scalar solution stays in the range of its data
floor: auto  # a positive variable may be exactly 0, if the data are or the ground may fall dry
