"""A CUDA device that computes on the CPU, and refuses what a real one would.

A tensor is on it if its storage is marked, so views and parameters follow as they really do.
"""

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves

CUDA = torch.device("cuda", 0)
_FREE_TO_MIX = {"copy_", "view_as", "expand_as", "reshape_as", "_has_compatible_shallow_copy_type"}


def is_on(tensor):
    return getattr(tensor.untyped_storage(), "on_gpu", False)


def tensors(*trees):
    return [leaf for leaf in tree_leaves(trees) if isinstance(leaf, Tensor)]


def put(result, on_gpu=True):
    for tensor in tensors(result):
        tensor.untyped_storage().on_gpu = on_gpu
    return result


class SimulatedGpu(TorchFunctionMode):
    operations = 0

    def __torch_function__(self, function, _types, args=(), kwargs=None):
        name, kwargs = getattr(function, "__name__", ""), dict(kwargs or {})
        if name == "__get__":
            return self._attribute(function, args[0])
        if name in ("to", "cpu", "type_as"):
            return self._moved(function, *args, **kwargs)
        if name in ("__set__", "_parse_to", "untyped_storage", "device", *_FREE_TO_MIX):
            return function(*args, **kwargs)
        given = tensors(args, kwargs)
        on_gpu = any(map(is_on, given))
        if kwargs.get("device") is not None:
            on_gpu, kwargs["device"] = torch.device(kwargs["device"]).type == "cuda", "cpu"
            result = function(*args, **kwargs)
            return put(result.clone() if name == "as_tensor" else result, on_gpu)
        if not on_gpu:
            return function(*args, **kwargs)
        self.operations += 1
        self._refuse_mixing(name, args, kwargs)
        result = function(*args, **kwargs)
        put([tensor for tensor in tensors(result) if not any(tensor is old for old in given)])
        return result

    def _refuse_mixing(self, name, args, kwargs):
        """Only a number, or an index in brackets, may stay on the CPU."""
        assert name not in ("numpy", "__array__"), "NumPy cannot read a tensor on the GPU"
        assert kwargs.get("generator") is None, f"{name} takes the CPU's generator"
        operands = tensors(args, kwargs)
        if name in ("__getitem__", "__setitem__"):
            assert is_on(args[0]), "a tensor on the CPU is indexed or filled from the GPU"
            operands = [] if isinstance(args[1], int | slice) else tensors(args[2:])
        left = [tuple(tensor.shape) for tensor in operands if tensor.dim() and not is_on(tensor)]
        assert not left, f"{name} got tensors of the shapes {left} on the CPU"

    def _attribute(self, getter, tensor):
        name, value = getter.__self__.__name__, getter(tensor)
        if not is_on(tensor):
            return value
        return put({"device": CUDA, "is_cpu": False}.get(name, value))

    def _moved(self, function, tensor, *args, **kwargs):
        on_gpu, dtype = is_on(tensor) and function.__name__ != "cpu", tensor.dtype
        for target in (*args, *kwargs.values()):
            if isinstance(target, Tensor):
                on_gpu, dtype = is_on(target), target.dtype
            elif isinstance(target, str | torch.device):
                on_gpu = torch.device(target).type == "cuda"
            elif isinstance(target, torch.dtype):
                dtype = target
        return put(tensor.to(dtype, copy=on_gpu != is_on(tensor)), on_gpu)
