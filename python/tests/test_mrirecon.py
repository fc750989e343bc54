"""Tests of the installed package. From the root of the repository: python -m unittest discover python/tests"""

from __future__ import annotations

import contextlib
import importlib.util
import io
import os
import pickle
import signal
import subprocess
import sys
import tempfile
import unittest
import warnings
from pathlib import Path
from unittest import mock

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from numpy.typing import NDArray

import mrirecon

SAMPLES = Path(__file__).resolve().parents[2] / "testdata"
KSPACE = np.load(SAMPLES / "kspace.npy")


def inverse(kspace: NDArray[np.complex64]) -> NDArray[np.complex128]:
    shifted = np.fft.ifftshift(kspace.astype(complex), axes=(-2, -1))
    return np.asarray(np.fft.fftshift(np.fft.ifft2(shifted, norm="ortho"), axes=(-2, -1)))


class Case(unittest.TestCase):
    """Runs in an empty folder, where any warning is an error and no temporary file may be left."""

    def setUp(self) -> None:
        stack = contextlib.ExitStack()
        self.addCleanup(stack.close)
        self.folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        temporary = stack.enter_context(tempfile.TemporaryDirectory(suffix=" it's --ours"))
        stack.callback(lambda: self.assertEqual(list(Path(temporary).iterdir()), []))
        stack.callback(os.chdir, Path.cwd())
        stack.enter_context(mock.patch("tempfile.tempdir", temporary))
        stack.enter_context(warnings.catch_warnings())
        warnings.simplefilter("error")
        os.chdir(self.folder)


class Reconstruct(Case):
    def test_zero_filling_is_numpys_inverse_fft(self) -> None:
        result = mrirecon.reconstruct(KSPACE[0], model="zero-fill")
        assert_allclose(result.image, inverse(KSPACE[0]), atol=1e-3)
        self.assertEqual(result.image.dtype, np.complex64)
        self.assertEqual((result.report["input"], result.report["outputs"], result.maps), ("kspace", [], None))
        self.assertEqual(list(self.folder.iterdir()), [])

    def test_arrays_paths_and_the_command_agree(self) -> None:
        command = [sys.executable, "-m", "mrirecon", str(SAMPLES / "kspace.npy"), "--axes", "coil,y,x"]
        subprocess.run([*command, "--lambda", "0.001", "--max-iter", "500", "--denoise", "-qo", "out.npy"], check=True)
        np.save("-batch.npy", KSPACE)
        parts = np.stack([KSPACE.real, KSPACE.imag], axis=-1)
        for kspace in (KSPACE, np.asfortranarray(KSPACE), KSPACE.astype(">c8"), parts, Path("-batch.npy")):
            result = mrirecon.reconstruct(kspace, ("coil", "y", "x"), lam=1e-3, max_iter=5e2, denoise=True, tol=None)
            assert_array_equal(result.image, np.load("out.npy"))

    def test_maps_and_coil_images_come_back_and_go_in(self) -> None:
        first = mrirecon.reconstruct(KSPACE, "coil,y,x", save_maps=True, save_coil_images=True, save_mask=True)
        assert first.coil_images is not None and first.mask is not None
        self.assertEqual(first.coil_images.shape, KSPACE.shape)
        assert_array_equal(first.mask, KSPACE[0] != 0)
        again = mrirecon.reconstruct(KSPACE, "coil,y,x", maps=first.maps, mask=first.mask, reference=first.image)
        self.assertLess(again.report["magnitude_error"], 0.05)
        self.assertEqual(again.report["sampling"], "mask from mask")

    def test_noise_and_detail_of_a_full_scan(self) -> None:
        y, x = np.mgrid[-32:32, -24:24]
        real, imaginary = np.random.default_rng(0).normal(0, 0.01, (2, 64, 48))
        kspace = inverse(np.exp(-((y / 20) ** 4) - (x / 15) ** 4).astype(np.complex64)) + real + 1j * imaginary
        result = mrirecon.reconstruct(kspace, model="zero-fill", save_noise=True, save_detail=True)
        assert result.noise is not None and result.detail is not None
        self.assertEqual((result.noise.shape, result.detail.dtype), (result.image.shape, np.float64))
        assert_allclose([result.noise[24:40, 16:32].mean(), result.report["median_noise"]], 0.01, rtol=0.15)
        assert_allclose([result.detail[24:40, 16:32].mean(), result.report["median_detail"]], 1, rtol=0.03)
        self.assertEqual(mrirecon.reconstruct(KSPACE, "coil,y,x", combine="maps").report["combine"], "maps")
        with self.assertRaisesRegex(mrirecon.UsageError, "save_noise=True"):
            mrirecon.reconstruct(kspace, noise=True)

    def test_files_are_written_where_asked(self) -> None:
        result = mrirecon.reconstruct(SAMPLES / "scan.h5", output="a.nii", figure=("a.png", Path("a.html")))
        self.assertEqual(result.image.shape, (176, 144))
        self.assertEqual(sorted(result.report["outputs"]), ["a.html", "a.nii", "a.png"])
        self.assertEqual(len(list(self.folder.iterdir())), 3)

    def test_raw_file_takes_numpys_types(self) -> None:
        KSPACE[0].tofile("k.raw")
        result = mrirecon.reconstruct("k.raw", shape=KSPACE[0].shape, dtype=KSPACE.dtype, model="zero-fill")
        assert_allclose(result.image, inverse(KSPACE[0]), atol=1e-3)

    def test_simulation_takes_pairs(self) -> None:
        result = mrirecon.reconstruct(phantom="shepp-logan", size=(32, 24), lines=np.int64(16), constraint=(0, 1))
        self.assertEqual((result.image.shape, result.report["constraint"]), ((32, 24), "0:1"))
        self.assertTrue(mrirecon.reconstruct(result.image, accel=2, model="zero-fill").report["simulated"])

    def test_masked_samples_are_unmeasured(self) -> None:
        hidden = np.ma.masked_array(np.where(KSPACE[0] == 0, 1e3, KSPACE[0]), KSPACE[0] == 0)  # type: ignore[no-untyped-call, unused-ignore]
        assert_allclose(mrirecon.reconstruct(hidden, model="zero-fill").image, inverse(KSPACE[0]), atol=1e-3)

    def test_warnings_point_at_the_caller(self) -> None:
        for kspace, remedy in ((np.fft.ifftshift(KSPACE[0]), 'kspace_origin="corner"'), (abs(KSPACE[0]), "complex")):
            with self.assertWarnsRegex(mrirecon.ResultWarning, remedy) as caught:
                mrirecon.reconstruct(kspace, model="zero-fill")
            self.assertEqual(caught.filename, __file__)

    def test_errors_speak_of_keywords(self) -> None:
        with self.assertRaisesRegex(mrirecon.Error, "^kspace: .*NaN") as caught:
            mrirecon.reconstruct(np.full((8, 8), np.nan, complex))
        self.assertIs(type(pickle.loads(pickle.dumps(caught.exception))), mrirecon.Error)
        with self.assertRaisesRegex(mrirecon.UsageError, "did you mean max_iter"):
            mrirecon.reconstruct(KSPACE[0], max_itr=3)
        with self.assertRaisesRegex(mrirecon.UsageError, "save_maps=True"):
            mrirecon.reconstruct(KSPACE[0], maps=True)
        with self.assertRaisesRegex(mrirecon.UsageError, "array of numbers"):
            mrirecon.reconstruct(KSPACE[0], mask=np.array([None, 1]))
        with self.assertRaisesRegex(mrirecon.Error, "no such file"):
            mrirecon.reconstruct("batch")
        with mock.patch.dict(os.environ, MRIRECON="./absent"), self.assertRaisesRegex(mrirecon.Error, "cannot start"):
            mrirecon.reconstruct(KSPACE[0])


@unittest.skipIf(sys.platform == "win32", "needs signals")
class LongRun(Case):
    def endless(self, progress: mrirecon._process.Progress | bool) -> None:
        mrirecon.reconstruct(KSPACE, "coil,y,x", max_iter=10**9, tol=1e-300, threads=1, progress=progress)

    def test_ctrl_c_stops_the_command(self) -> None:
        steps = []

        def interrupt(stage: str, done: int, total: int) -> None:
            if stage == "iterations":
                steps.append(0 <= done < total)
                signal.raise_signal(signal.SIGINT)

        self.addCleanup(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.default_int_handler))
        with self.assertRaises(KeyboardInterrupt):
            self.endless(interrupt)
        self.assertEqual(steps, [True])
        with self.assertRaises(ChildProcessError):
            os.waitpid(-1, os.WNOHANG)

    def test_progress_is_shown_and_erased(self) -> None:
        class Screen(io.StringIO):
            def flush(self) -> None:
                if "/" in self.getvalue().rsplit("\r")[-1]:
                    raise KeyboardInterrupt

        with contextlib.redirect_stderr(Screen()) as screen, self.assertRaises(KeyboardInterrupt):
            self.endless(True)
        self.assertRegex(screen.getvalue(), r"^\r\w+ \d+/\d+\r +\r$")


class Solve(Case):
    def test_lasso_of_the_identity_is_soft_thresholding(self) -> None:
        assert_allclose(mrirecon.solve(np.eye(3), [3, 0.5, -2], "l1", 1).x, [2, 0, -1], atol=1e-9)
        assert_allclose(mrirecon.solve([[1, 0], [0, 1]], [3j, 0.5], "l1", 1).x, [2j, 0], atol=1e-6)
        assert_allclose(mrirecon.solve(np.eye(2), [3, 3], "weighted-l1", 1, weights=[1, 2]).x, [2, 1], atol=1e-9)

    def test_paths(self) -> None:
        solution = mrirecon.solve(SAMPLES / "A.npy", str(SAMPLES / "b.npy"))
        assert_array_equal(np.flatnonzero(solution.x), [7, 20, 33, 58, 81])
        self.assertEqual(solution.report["nonzeros"], 5)

    @unittest.skipUnless(importlib.util.find_spec("scipy"), "needs SciPy")
    def test_sparse_matrix_with_several_right_hand_sides(self) -> None:
        from scipy.sparse import identity

        solution = mrirecon.solve(identity(3), np.array([[3, -4], [0.5, 2], [-2, 5]]), "l1", 1, constraint="nonneg")
        assert_allclose(solution.x, [[2, 0], [0, 1], [0, 4]], atol=1e-9)

    def test_mismatch_is_an_error(self) -> None:
        with self.assertRaisesRegex(mrirecon.Error, "^rhs has the shape"):
            mrirecon.solve(np.eye(3), [1, 2])
