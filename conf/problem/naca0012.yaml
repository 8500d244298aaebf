# Steady transonic flow round an aerofoil, with a strong shock above it and a weak one below.
# The outline is NACA's four-digit thickness, whose last coefficient here closes the trailing edge.
name: naca0012
parameters: {mach: 0.8, angle: "1.25*pi/180", thickness: 0.12}
law: {name: euler, gamma: 1.4}
domain: {x: [-50, 50], y: [-50, 50]}
bodies:
  wing:
    where: "abs(y) < 5*thickness*(0.2969*sqrt(x) - 0.126*x - 0.3516*x^2 + 0.2843*x^3 - 0.1036*x^4)"
initial: {rho: 1.4, u: "mach*cos(angle)", v: "mach*sin(angle)", p: 1}
boundary: {rho: 1.4, u: "mach*cos(angle)", v: "mach*sin(angle)", p: 1}
