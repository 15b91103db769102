"""Saves one channel in each container and number type, by the tools that users save theirs with.

It needs NumPy, SciPy, h5py, hdf5storage and Octave. The values are whole numbers, so every type holds them exactly.
"""

import subprocess

import h5py
import hdf5storage
import numpy as np
import scipy.io

parts = np.random.default_rng(1).integers(-40, 41, (3, 16, 2, 2, 2))
channel = parts[..., 0] + 1j * parts[..., 1]
single = channel.astype(np.complex64)
frequencies = np.arange(16.0)
records = np.rec.fromarrays([parts[..., 0], parts[..., 1]], dtype=[("real", ">i2"), ("imag", ">i2")])

np.save("plain.npy", single)
np.save("fortran_big_endian.npy", np.asfortranarray(channel.astype(">c16")))
np.save("re_im_int8.npy", parts.astype(np.int8))
np.save("re_im_half.npy", parts.astype(np.float16))
np.save("records.npy", records)
np.savez("stored.npz", frequencies=frequencies, h=single)
np.savez_compressed("deflated.npz", frequencies=frequencies, h=channel)
np.savez("two_parts.npz", frequencies=frequencies, H_real=channel.real, H_imag=channel.imag.astype(np.int8))

scene = {"scene": {"name": "hall", "frequencies": frequencies, "chan": single, "after": 1.0}}
scipy.io.savemat("v6.mat", {"frequencies": frequencies, "H": channel})
scipy.io.savemat("v7_struct.mat", scene, do_compression=True)
scipy.io.savemat("v7_re_im.mat", {"H": parts.astype(np.int16)}, do_compression=True)
scipy.io.savemat("two_parts.mat", {"H": {"re": channel.real, "im": channel.imag}})
options = hdf5storage.Options(matlab_compatible=True, store_python_metadata=False, compress_size_threshold=0)
hdf5storage.writes(scene, filename="v73_struct.mat", options=options, truncate_existing=True)
subprocess.run(
    ["octave", "--eval", "load v6.mat; save -v7 octave_v7.mat H frequencies; save -hdf5 octave.h5 H frequencies"],
    check=True,
)

with h5py.File("contiguous.h5", "w") as file:
    file["frequencies"] = frequencies
    file["scene/chan"] = single
with h5py.File("gzip_latest.h5", "w", libver="latest") as file:
    file.create_dataset("h", data=channel, chunks=(2, 5, 2, 1), compression="gzip", shuffle=True, fletcher32=True)
with h5py.File("lzf.h5", "w") as file:
    file.create_dataset("h", data=channel, compression="lzf")
with h5py.File("records.h5", "w") as file:
    file.create_dataset("h", data=records, compression="gzip")

# These are not one channel, and get an error.
packets = np.empty(3, object)
packets[:] = [{"rssi": 30.0, "csi": snapshot} for snapshot in channel]
scipy.io.savemat("refused/cells.mat", {"trace": packets}, do_compression=True)
hdf5storage.writes({"trace": packets}, filename="refused/cells_v73.mat", options=options, truncate_existing=True)
np.savez("refused/two.npz", up=single, down=2 * single.conj())
with h5py.File("refused/nested.h5", "w", libver="latest") as file:
    file["g/" * 40 + "h"] = single[0, 0]
with h5py.File("refused/unwritten.h5", "w") as file:
    file.create_dataset("h", (1 << 16, 1 << 10), np.complex64, compression="gzip")
with h5py.File("refused/too_large.h5", "w") as file:
    file.create_dataset("h", (1 << 20, 1 << 20), np.complex64, compression="gzip")
