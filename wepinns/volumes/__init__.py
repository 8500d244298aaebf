"""Control volumes and their quadrature: geometry on the unit cube, with time as last axis."""
