"""Writes this folder's fixtures with h5py and h5repack. Run it from here.

Every dataset under /ramps holds 0, 1, 2, ... in row-major order. The files are stored gzipped.
"""
import gzip
import subprocess
from pathlib import Path

import h5py
import numpy as np
from h5py import h5d, h5f, h5p, h5s, h5t


def ramp(shape, dtype="<i4"):
    return np.arange(np.prod(shape, dtype=int)).reshape(shape).astype(dtype)


def low_level(group, name, data, configure):
    plist = h5p.create(h5p.DATASET_CREATE)
    configure(plist)
    dataset = h5d.create(group.id, name.encode(), h5t.py_create(data.dtype), h5s.create_simple(data.shape), plist)
    dataset.write(h5s.ALL, h5s.ALL, data)


def layouts(f):
    g, cube, chunks = f.create_group("ramps"), ramp((5, 6, 7)), (2, 4, 3)
    g["contiguous"], g["scalar"], g["empty"] = cube, ramp(()), ramp((0, 3))
    low_level(g, "compact", cube, lambda p: p.set_layout(h5d.COMPACT))
    low_level(g, "implicit", cube, lambda p: (p.set_chunk(chunks), p.set_alloc_time(h5d.ALLOC_TIME_EARLY)))
    for name, options in {"single": dict(chunks=cube.shape), "fixed": dict(chunks=chunks, maxshape=(9, 13, 10)),
                          "extensible": dict(chunks=chunks, maxshape=(9, None, 10)),
                          "tree": dict(chunks=chunks, maxshape=(None, 6, None))}.items():
        g.create_dataset(name, data=cube, **options)
        g.create_dataset(name + "-filtered", data=cube, compression="gzip", shuffle=True, fletcher32=True, **options)
    g.create_dataset("lzf", data=ramp((40, 50), "<i8"), chunks=(30, 50), compression="lzf", shuffle=True)
    g.create_dataset("odd-checksum", data=ramp((9,), "u1"), chunks=(3,), fletcher32=True)
    g.create_dataset("incompressible", data=ramp((8,), "u1"), chunks=(4,), compression="lzf")
    g.create_dataset("shrunk", data=np.pad(cube, (0, 5)), chunks=chunks).resize(cube.shape)
    f.create_dataset("unwritten", (4, 3), "<i4", fillvalue=7)
    f.create_dataset("holes", (4, 3), "<i4", chunks=(1, 3), fillvalue=7)[2] = 1


def deep_indexes(f):
    g = f.create_group("ramps")
    g["long-rows"] = ramp((3, 9, 1100), "<u2")
    g.create_dataset("paged", data=ramp((2100,), "<u2"), chunks=(1,))
    g.create_dataset("tiers", data=ramp((700,), "<u2"), chunks=(1,), maxshape=(None,))
    g.create_dataset("tree", data=ramp((80, 70), "<u2"), chunks=(1, 1), maxshape=(None, None))
    for name, size, most in (("sparse-fixed", 5000, 5000), ("sparse-extensible", 300000, None)):
        sparse = f.create_dataset(name, (size,), "<i4", chunks=(1,), maxshape=(most,))
        for i in (1, size // 2, size - 1500, size - 1):
            sparse[i] = i


def types(f):
    g = f.create_group("ramps")
    for code in ("i1", "u1", "<i2", ">u2", ">i4", "<u4", "<i8", ">u8", "<f4", ">f4", "<f8", ">f8"):
        g[code.replace("<", "little-").replace(">", "big-")] = ramp((3, 4), code)
    g["enum"] = ramp((3,), h5py.enum_dtype({"A": 0, "LONGER_NAME": 1, "C": 2}, "<i2"))
    f["named-type"] = np.dtype(">i2")
    g.create_dataset("of-named-type", data=ramp((5,)), dtype=f["named-type"])
    f["negative"], f["bool"], f["fixed-text"] = np.array([-3], ">i2"), [True, False], np.array([b"knee"], "S9")
    f["text"], f["long-double"] = "Säg ittal", np.zeros(2, np.longdouble)
    record = np.dtype([("head", [("flag", "u1"), ("position", "<f4", (2, 3))]), ("data", h5py.vlen_dtype("<f4"))])
    rows = f.create_dataset("records", (3,), record)
    for i in (1, 2):
        rows[i] = (i, ramp((2, 3)) + i), ramp((2 * i,), "<f4")
    f["references"] = np.array([f["text"].ref, g.ref], h5py.ref_dtype)
    f.attrs["acquisition"], f.attrs["ramp"] = "AXT1", ramp((2, 3), ">f8")
    f.attrs["nothing"] = h5py.Empty("<f4")
    f.attrs.create("of-named-type", ramp((5,)), dtype=f["named-type"])


def links(f):
    f["a/b/data"] = ramp((2,))
    f["a/b/loop"], f["twin"] = f["a"], f["a/b/data"]
    f["soft"], f["a/relative"] = h5py.SoftLink("/a/b"), h5py.SoftLink("b/data")
    f["ping"], f["pong"], f["dangling"] = h5py.SoftLink("/pong"), h5py.SoftLink("/ping"), h5py.SoftLink("/none")
    f["outside"] = h5py.ExternalLink("other.h5", "/data")
    ordered = f.create_group("ordered", track_order=True)
    for i in range(12):
        ordered[f"n{i:02}"], ordered.attrs[f"n{i:02}"] = f["twin"], i


def crowds(f):
    data = f.create_dataset("data", data=ramp((2,)))
    crowd = f.create_group("crowd")
    for i in range(2500):  # long names, so that a fractal heap needs indirect blocks of indirect blocks
        crowd[f"{i:04}" + "x" * 240] = data
    for i in range(100):
        data.attrs[f"n{i}"] = i
    data.attrs["huge"] = ramp((3000,))


def unsupported(f):
    f.create_dataset("scaled", data=ramp((8,)), scaleoffset=0)
    f.create_dataset("external", (8,), "<i4", external=[("outside.raw", 0, 32)])
    layout = h5py.VirtualLayout((8,), "<i4")
    layout[:] = h5py.VirtualSource("other.h5", "data", (8,))
    f.create_virtual_dataset("virtual", layout)
    f.create_dataset("vast", (1 << 20, 1 << 20), "<f8", chunks=(8, 8))


def pack(name):
    Path(name + ".h5.gz").write_bytes(gzip.compress(Path("new.h5").read_bytes(), mtime=0))


for write in (layouts, deep_indexes, types, links, crowds):
    for age, version in (("old", "earliest"), ("new", "latest")):
        with h5py.File("new.h5", "w", libver=version) as f:
            write(f)
        pack(f"{write.__name__}-{age}")

with h5py.File("new.h5", "w", libver="latest") as f:
    unsupported(f)
pack("unsupported")

with h5py.File("new.h5", "w", userblock_size=2048) as f:
    layouts(f)
pack("layouts-user-block")

creation = h5p.create(h5p.FILE_CREATE)
creation.set_sizes(4, 4)
with h5py.File(h5f.create(b"new.h5", fcpl=creation)) as f:
    f["ramps/plain"], f["text"] = ramp((4, 5)), "Säg ittal"
    f.create_dataset("ramps/chunked", data=ramp((4, 5)), chunks=(3, 2))
pack("short-addresses")

with h5py.File("plain.h5", "w") as f:
    for name in "abc":
        f.create_dataset("ramps/" + name, data=ramp((4, 5)), compression="gzip").attrs["same"] = ramp((6,))
sharing = [f"--ssize=1:{kind}" for kind in ("dspace", "dtype", "fill", "pline", "attr")]
subprocess.run(["h5repack", "-L", *sharing, "plain.h5", "new.h5"], check=True)
pack("shared-messages")
Path("plain.h5").unlink()
Path("new.h5").unlink()
