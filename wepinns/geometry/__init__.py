"""The shapes of bodies, and the fluid that they leave."""
