import numpy as np
import pairwave
import pytest

LINK = pairwave.Link("x-precoder", tx=2, rx=2, modulation="16qam", subcarriers=64, cyclic_prefix=16)


@pytest.mark.parametrize("keys", [{}, {"fec": "ldpc-3/4"}, {"modulation": None, "rate": "adaptive", "scheme": "auto"}])
def test_bytes_cross_a_channel_and_feedback_brings_plans(keys, random, gaussian):
    link = LINK.replace(**keys)
    sender, receiver = pairwave.FrameSender(link), pairwave.FrameReceiver(link)
    h = np.array([[1, 0.3j], [-0.2, 0.7]])
    data = random.bytes(60_000)
    frames, position = [], 0
    for first in range(0, len(data), 6000):
        x = sender.send(data[first : first + 6000])
        y = (x @ h.T + 0.01 * gaussian(len(x), 2)) * np.exp(2j * np.pi * 1e-3 * np.arange(position, position + len(x)))[
            :, None
        ]
        position += len(x)
        frames += [frame for piece in np.array_split(y, 7) for frame in receiver.receive(piece)]
        sender.follow(receiver.feedback)
    assert b"".join(frame.data for frame in frames) == data and receiver.unreadable == 0
    assert all(frame.intact and frame.offset == pytest.approx(1e-3, abs=1e-5) for frame in frames)
    assert frames[-1].planned and not frames[0].planned


def test_bad_frames_are_refused_or_passed_over(gaussian):
    with pytest.raises(ValueError, match="OFDM"):
        pairwave.FrameSender(pairwave.Link("svd", bits_per_use=4))
    with pytest.raises(ValueError, match="uint8"):
        pairwave.FrameSender(LINK).send(np.array([104, 105]))
    with pytest.raises(ValueError, match="damaged"):
        pairwave.FrameSender(LINK).follow(b"junk")
    with pytest.raises(ValueError, match="rx = 2"):
        pairwave.FrameReceiver(LINK).receive(np.ones(100))
    for samples in [np.zeros((0, 2)), np.full((5000, 2), np.nan), 1e30 * gaussian(5000, 2)]:
        assert pairwave.FrameReceiver(LINK).receive(samples) == []


def test_sound_finds_the_channel_that_the_command_does(command, tmp_path, gaussian):
    sender = pairwave.FrameSender(LINK.replace(tx=1, rx=1))
    taps = [1, 0, 0.5j]
    x = np.concatenate([np.append(np.zeros(500), sender.send(b"hello")) for _ in range(5)])
    y = (0.1 * np.convolve(x, taps) + 1e-4 * gaussian(len(x) + 2)).astype(np.complex64)
    sounding = pairwave.sound(y, 20e6)
    response = np.fft.fft(taps, 64)[[*range(-26, 0), *range(1, 27)]]
    assert sounding.channels.shape == (5, 52, 1, 1)
    assert np.allclose(abs(sounding.channels[..., 0, 0]), 0.1 * abs(response), atol=1e-3)

    y.tofile(tmp_path / "capture.cf32")
    assert command("sound capture.cf32 --sample-rate 20e6 --out h.npy")["frames"] == sounding.frames
    assert np.array_equal(np.load(tmp_path / "h.npy"), sounding.channels)

    parts = np.round(2**15 * np.stack([y.real, y.imag], 1)).astype(np.int16)
    starts = [frame["ltf_start"] for frame in sounding.frames]
    for saved in [y, y[None], parts, np.asfortranarray(parts), parts.T, parts.ravel()]:
        np.save(tmp_path / "capture.npy", saved)
        found = command("sound capture.npy --sample-rate 20e6")
        assert [frame["ltf_start"] for frame in found["frames"]] == starts and found["channels"] == 1
    np.savez(tmp_path / "capture.npz", rate=20e6, samples=y)
    assert pairwave.sound(tmp_path / "capture.npz").frames == sounding.frames
    assert "--sample-rate" in command("sound capture.npy")
    for real in [parts, parts.ravel(), parts.astype(float)]:
        with pytest.raises(ValueError, match="give complex samples"):
            pairwave.sound(real)


@pytest.mark.filterwarnings("ignore:samples has the real type")
def test_sound_survives_what_is_no_capture():
    assert pairwave.sound(np.full(3000, np.nan)).channels.shape == (0, 52, 1, 1)
    for keys in [{"sample_rate": 0}, {"sample_rate": np.nan}, {"offset_hz": 1e9}, {"signal_rate": -1}]:
        with pytest.raises(ValueError):
            pairwave.sound(np.ones(100), **keys)
    with pytest.raises(ValueError, match="sample, rx"):
        pairwave.sound(np.ones((2, 1000)))
