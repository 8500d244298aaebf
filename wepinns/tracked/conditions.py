"""What must hold across a front, which is a control volume of no width."""

import torch
from jaxtyping import Float
from torch import Tensor
from torch.nn.functional import pad

from wepinns.tracked.profile import POST, SEAM, SHORE, Profile
from wepinns.tracked.system import System, differences, inverse, nudged

Rows = Float[Tensor, "copies pieces slabs q rows"]

WEAK = 0.01
"""A jump below this strength hardly fixes its own path, so a loss of this weight keeps it on its
characteristic. That is right but for the square of its strength."""
INSIDE = 1e-4
"""A wave speed is read this far into a jump, in case the flux has a corner at its end."""
_SONIC = 0.02
_KAPPAS = torch.linspace(0, 1, 9, dtype=torch.float64)[:-1]


class Conditions:
    """Each front's rows are its balances, its entropy inequalities, and two that only guide."""

    def __init__(self, system: System, profile: Profile, scales: Tensor, paces: Tensor) -> None:
        """The `system`, its `scales` and its fastest waves are those at both ends of each piece."""
        families = profile.each("family").long()
        self._of_jumps = inverse((scales[:, 0] + scales[:, -1].roll(1, 0)) / 2).mT[:, None]
        self._fastest = either(paces)[:, None, None, None]
        self.is_tracked, self.is_continuous = (
            (families >= 0) | (families == SHORE),
            families == SEAM,
        )
        self._is_post, self._is_shore = (
            (families == k)[:, None, None, None] for k in (POST, SHORE)
        )
        self._families = families.clamp(min=0)[:, None, None, None]
        self.is_linearised = False
        self._is_held: Tensor | None = None
        self.balances = system.count * (1 + system.diffuses)
        if system.has_entropy:
            slopes = differences(system.entropy_pair(nudged(profile.values[:, [0, -1]]))[0])
            self._entropy_scales = either(slopes.abs().sum(0))[:, None, None] + 1e-300

    def __call__(self, system: System, sides: Tensor, speed: Tensor) -> Rows:
        """A seam is continuous. Any other front has the jump conditions of its family."""
        m = system.count
        change, outflow = (jump @ self._of_jumps for jump in system.jumps(sides))
        if system.diffuses:
            guides = torch.zeros_like(speed).expand(*speed.shape[:-1], 2)
            return torch.cat([self._fastest * change, outflow - speed * change, guides], -1)
        is_tracked, is_continuous = (
            mask[:, None, None, None] for mask in (self.is_tracked, self.is_continuous)
        )
        balance = (self._fastest * change).where(is_continuous, outflow - speed * change)
        strength = change[0].abs().amax(-1, keepdim=True)
        speeds = system.speeds(sides.lerp(sides.flip(0), INSIDE))
        behind, ahead = speeds.gather(-1, self._families.expand(*speeds.shape[:-1], 1))
        rows = [strength * (speed - behind), strength * (ahead - speed)]
        if self.is_linearised:  # Only a sonic shock rests on an inequality.
            pass
        elif m == 1:  # Kružkov's entropies, with κ between the two states
            between = sides[0].lerp(sides[1], _KAPPAS.view(-1, *[1] * speed.dim()))[:, None]
            densities, fluxes = system.fluxes(between.expand(-1, 1 + system.varies, *speed.shape))
            through = (fluxes - speed * densities)[:, 0, ..., 0].movedim(0, -1)
            rows.append((through[..., :1] - through[..., 1:]) * change[0].sign() * self._of_jumps)
        elif system.has_entropy:
            entropy, flux = (pair[1] - pair[0] for pair in system.entropy_pair(sides))
            rows.append(((flux - speed[..., 0] * entropy) / self._entropy_scales)[..., None])
        excess = torch.cat([*rows, WEAK * (ahead - behind)], -1) * is_tracked
        if self._is_post.any():  # No family may leave a post both ways.
            parting = (-speeds[0]).minimum(speeds[1]).amax(-1, keepdim=True)
            excess[..., :1] += strength * parting * self._is_post
        weight = (WEAK * (-(strength / WEAK).square()).exp()).where(~is_continuous, 1)
        follows = weight * (speed - (behind + ahead) / 2) * is_tracked
        if self.is_linearised and self._is_held is None:
            gaps = torch.cat([speed - behind, speed - ahead], -1)[0].abs()
            is_sonic = gaps < _SONIC * gaps.flip(-1)
            self._is_held = pad(is_sonic, (0, excess.shape[-1] - 2))
        is_active = excess[0] > 0 if self._is_held is None else self._is_held
        found = torch.cat([balance, excess * is_active, follows], -1)
        if system.amount is None:
            return found
        wet = sides.sum(0, keepdim=True).expand_as(
            sides
        )  # The jump conditions say nothing at a shore, which moves with the fluid.
        shore = (
            self._fastest.max() * wet[0, ..., system.amount, None],
            speed - system.speeds(wet)[0].mean(-1, keepdim=True),
        )
        return pad(torch.cat(shore, -1), (0, found.shape[-1] - 2)).where(self._is_shore, found)


def either(sizes: Float[Tensor, "pieces nodes ..."]) -> Float[Tensor, "pieces ..."]:
    """The larger of the two beside each front."""
    return sizes[:, 0].maximum(sizes[:, -1].roll(1, 0))
