# Water hammer in a pipe from a reservoir. The closing valve passes a flow that goes as √H.
name: valve
parameters: {a: 1200, g: 9.81, area: 0.2}
law: {name: system, variables: [H, Q], flux: {H: "a^2/(g*area)*Q", Q: "g*area*H"}}
domain: {x: [0, 600], t: [0, 4]}
initial: {H: 40, Q: 0.05}
boundary:
  x_min: {H: 40}
  x_max: {Q: "0.05*max(0, 1 - t/1.5)*sqrt(H/40)"}
