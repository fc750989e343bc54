"""The two calls, and what they return."""

from __future__ import annotations

import warnings
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ._call import Array, Call, Input, Option, Report, is_path
from ._process import Progress, ResultWarning


@dataclass(frozen=True, eq=False)
class Reconstruction:
    """An image, with the account of how it was made.

    The image has the units and the axis order of the k-space, without the coil axis and without axes
    of length 1. The report has the keys of the command's --json. Each other array is None unless it
    was asked for, as with save_maps=True. noise and detail have the image's shape: each pixel's
    standard deviation were the scan repeated, and the share of a faint feature's contrast that it keeps.
    """

    image: Array = field(repr=False)
    report: Report
    maps: Array | None = field(default=None, repr=False)
    coil_images: Array | None = field(default=None, repr=False)
    coefficients: Array | None = field(default=None, repr=False)
    mask: Array | None = field(default=None, repr=False)
    kspace: Array | None = field(default=None, repr=False)
    noise: Array | None = field(default=None, repr=False)
    detail: Array | None = field(default=None, repr=False)


@dataclass(frozen=True, eq=False)
class Solution:
    """A sparse vector x, or a column of x for each right-hand side, with the command's report."""

    x: Array
    report: Report


def reconstruct(
    kspace: Input | None = None,
    axes: str | Sequence[str] | None = None,
    *,
    progress: Progress | bool = False,
    **options: Option,
) -> Reconstruction:
    """Reconstruct an image from k-space.

    Args:
        kspace: A complex array with DC at its centre and zeros where nothing was measured, or the path
            of any file that mrirecon reads. A real array is an image of which to simulate a scan, as
            with accel=4. Leave it out to give phantom="shepp-logan".
        axes: The name of each axis, such as "coil,y,x", from x y z slice frame coil shot sample.
            A 2-D array, and a file that names its axes, need none.
        progress: True to show progress on standard error, or a function of (stage, done, total).
        **options: The command's flags, such as model="iso-tv", lam=0.002, maps=array, trajectory=array
            or figure="view.html". save_maps=True, save_noise=True and the like return those arrays.

    Raises:
        Error: The data or an option is bad. The latter raises the subclass UsageError.

    Warns:
        ResultWarning: The image may be wrong.
    """
    with Call() as call:
        if kspace is not None and is_path(kspace):
            call.operand(kspace)
        elif kspace is not None:
            values = np.asanyarray(kspace)
            # Real and imaginary parts along the last axis, as PyTorch code often has them.
            if np.iscomplexobj(values) or (values.ndim > 2 and values.shape[-1] == 2):
                call.add({"kspace": values})
            else:
                call.operand(call.store("image", values))
        call.add({"axes": axes, **options})
        report = call.run(progress)
        if kspace is not None and report["simulated"] and report["sampling"] == "full mask" and "mask" not in options:
            warnings.warn(
                "the input is real, so it was taken for an image, and no sample was left out; "
                "if it is k-space, make it complex",
                ResultWarning,
                stacklevel=2,
            )
        return Reconstruction(call.result(), report, **call.saved())


def solve(
    A: Input | None,
    b: Input,
    model: str | None = None,
    lam: float | str | None = None,
    *,
    progress: Progress | bool = False,
    **options: Option,
) -> Solution:
    """Find a sparse x that minimises ½‖Ax - b‖² + lam·P(x), or without lam P(x) subject to Ax = b.

    Args:
        A: A matrix: an array, one of SciPy's sparse matrices, or a path. Give None with operator="fourier".
        b: The measurements, or a matrix with one right-hand side in each column.
        model: The penalty P, such as "l1" or "dcen". By default it is chosen from the data.
        lam: The weight of the penalty, or "auto" to cross-validate.
        progress: As for reconstruct.
        **options: The flags of mrirecon cs, such as epsilon=0.01, constraint="nonneg" or intercept=True.

    It raises and warns as reconstruct does.
    """
    with Call("cs") as call:
        call.add({"matrix": A, "rhs": b if is_path(b) else np.atleast_1d(np.asanyarray(b))})
        call.add({"model": model, "lam": lam, **options})
        report = call.run(progress)
        return Solution(call.result(), report)
