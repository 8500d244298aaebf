"""A window's record in format 3, as a function on its unit cube."""

from collections.abc import Callable
from functools import cached_property, partial

import torch
from torch import Tensor
from torch.nn.functional import pad

from wepinns.stored.features import FEATURES
from wepinns.stored.frame import At, Frame, Record, Start
from wepinns.stored.maps import MAPS
from wepinns.stored.surveys import final_state, undisturbed
from wepinns.targets import built_module

Function = Callable[[Tensor], Tensor]


class Network:
    def __init__(self, frame: Frame, record: Record, weights: Record) -> None:
        self.frame, self._sizes, body = frame, record["sizes"], record["body"]
        self._features = [
            _own_feature(frame, part, _under(weights, f"features.{name}.module."))
            if "spec" in part
            else _bound(FEATURES, part)
            for name, part in record["features"].items()
        ]
        self._maps = [_bound(MAPS, part) for part in record["maps"]]
        self._body = (
            _own_body(body, _under(weights, "body.module."))
            if "spec" in body
            else partial(_perceptron, body, _under(weights, "body."))
        )

    def __call__(self, z: Tensor, shares: Tensor | None = None) -> Tensor:
        """With no `shares`, a family gives the member in its middle."""
        points = z.reshape(-1, z.shape[-1])
        if self.frame.whole.is_steady:
            points = pad(points[:, :-1], (0, 1), value=1)
        at = _sized(self.frame, points, shares, self._sizes)
        at.inputs = torch.cat([feature(at) for feature in self._features])
        values = self._body(at.inputs)
        for output_map in self._maps:
            values = output_map(values, at)
        return values.T.reshape(*z.shape[:-1], len(values))

    def end(self, x: Tensor) -> Tensor:
        """The state that it handed on. Only a user's feature may still ask for that."""
        return self._end(x)

    @cached_property
    def _end(self) -> Start:
        return final_state(
            self.frame, torch.no_grad()(self), tidied=partial(undisturbed, self.frame)
        )


def _sized(frame: Frame, z: Tensor, shares: Tensor | None, sizes: Record) -> At:
    if sizes["kind"] == "FixedSizes":
        return At(frame, z, **_fields(sizes))
    gains, least, m = sizes["gains"], sizes["least_radius"], len(sizes["least_radius"])
    shares = torch.full([len(gains)], 0.5) if shares is None else shares
    inputs = 2 * shares.to(gains).view(-1, len(gains)).T - 1
    terms = torch.cat([torch.ones_like(inputs[:1]), inputs])
    values = sizes["coefficients"] @ terms[torch.triu_indices(len(terms), len(terms))].prod(0)
    low, high, logarithms, fronts = values.tensor_split([m, 2 * m, 2 * m + 3])
    speed, diffusivity, layer = logarithms.exp().float()
    centre, radius = (high + low) / 2, ((high - low) / 2).maximum(least)
    own = (gains * inputs).float(), fronts.float().chunk(2) if len(fronts) else None
    return At(frame, z, centre, radius, speed, diffusivity, layer, *own)


def _perceptron(body: Record, weights: Record, inputs: Tensor) -> Tensor:
    """Its tanh a is 2σ(2a) − 1, with the constants folded into the weights, and rounds so."""

    def applied(layer: Tensor, sigmoids: Tensor) -> Tensor:
        weight, bias = layer[:, :-1], layer[:, -1:]
        return torch.addmm(bias - weight.sum(-1, keepdim=True), 2 * weight, sigmoids)

    first = 2 * weights["first"][0]
    x = skipped = torch.addmm(first[:, -1:], first[:, :-1], inputs).sigmoid_()
    for number, layer in enumerate(2 * weights["hidden"], 1):
        x = applied(layer, x).sigmoid_()
        if body["skips"] and number % 2 == 0:
            x = skipped = (x + skipped).sub_(0.5)
    outputs = applied(weights["last"][0], x)
    if "direct" not in weights:
        return outputs
    return outputs.addmm(body["gain"] * weights["direct"][0], inputs[slice(*body["direct"])])


def _own_body(body: Record, weights: Record) -> Function:
    sizes = {key: body[key] for key in ("inputs", "outputs")}
    module = built_module(body["spec"], "network.body", body["seed"], **sizes).float()
    module.load_state_dict(weights)
    return lambda inputs: module(inputs.T.contiguous()).T


def _own_feature(frame: Frame, part: Record, weights: Record) -> Callable[[At], Tensor]:
    key = f"network.features.{part['name']}"
    module = built_module(part["spec"], key, part["seed"], window=frame)
    module.load_state_dict(weights)
    return lambda at: module(at.z).T.float()


def _bound(table: dict[str, Callable[..., Tensor]], part: Record) -> Callable[..., Tensor]:
    return partial(table[part["kind"]], **_fields(part))


def _fields(part: Record) -> Record:
    return {key: value for key, value in part.items() if key != "kind"}


def _under(weights: Record, prefix: str) -> Record:
    return {key.removeprefix(prefix): it for key, it in weights.items() if key.startswith(prefix)}
