# A steady count of cars meets a light that is red, then green, for a unit of time each.
name: traffic_light
law: {name: scalar, flux: "u*(1 - u)"}
domain: {x: [0, 1], t: [0, 3.3]}
initial: {u: 0.1}
boundary:
  x_min: {flux: {u: 0.09}}
  x_max: {flux: {u: "where(t % 2 < 1, 0, min(u, 0.5)*(1 - min(u, 0.5)))"}}
