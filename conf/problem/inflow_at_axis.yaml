# Cold gas converges on an axis and is stopped by a shock, as in Noh's problem. The geometry is typed.
name: inflow_at_axis
law: {name: euler, gamma: 1.4}
domain: {x: [0, 1], t: [0, 0.5]}
initial: {rho: 1, u: -1, p: 0.01}
source: {rho: "-rho*u/x", rho_u: "-rho*u^2/x", E: "-u*(E + p)/x"}
boundary: {x_min: wall, x_max: {rho: "1 + t", u: -1, p: "0.01*(1 + t)^1.4"}}
