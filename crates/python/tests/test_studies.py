import doctest
import importlib
import pickle
import signal
import subprocess
import sys
import threading

import matplotlib.figure
import numpy as np
import pairwave
import pytest

LINK = pairwave.Link("x-code", tx=2, rx=2, bits_per_use=8)


def counts(points):
    return [(point["snr_db"], point["bits"], point["bit_errors"], point["wer"], point["ber_high"]) for point in points]


def test_a_sweep_gives_the_counts_of_the_command(command, tmp_path, gaussian):
    ours = pairwave.sweep(LINK, snr_db=range(10, 31, 5), seed=7, max_bits=1e7)
    theirs = command("sweep x-code --snr 10:5:30 --seed 7 --max-bits 1e7")
    assert counts(ours.points) == counts(theirs["points"]) and ours.points[0].keys() == theirs["points"][0].keys()

    h = gaussian(50, 16, 2, 2).astype(np.complex64)
    np.save(tmp_path / "h.npy", h)
    link = LINK.replace("auto", subcarriers=32, cyclic_prefix=8, fec="ldpc-1/2")
    sets = "link.scheme=auto link.fec=ldpc-1/2 ofdm.subcarriers=32 ofdm.cyclic_prefix=8"
    sets += " channel.model=measured channel.file=h.npy"
    theirs = command("sweep x-code --snr 8 --bits 1e6" + "".join(f" --set {setting}" for setting in sets.split()))
    turned = {"array": h.T, "axes": ["tx", "rx", "subcarrier", "snapshot"]}
    for channel in [h, tmp_path / "h.npy", str(tmp_path / "h.npy"), turned]:
        assert counts(pairwave.sweep(link, 8, channel=channel, bits=10**6).points) == counts(theirs["points"])
    assert theirs["points"][0]["bit_errors"] > 0


def test_capacity_gives_the_points_of_the_command(command, tmp_path):
    link = LINK.replace("x-capacity")
    ours = pairwave.capacity(link, "5,15")
    assert ours.points == command("capacity x-code --set link.scheme=x-capacity --snr 5,15 --out theirs.csv")["points"]
    ours.save(tmp_path / "ours.csv")
    assert (tmp_path / "ours.csv").read_text() == (tmp_path / "theirs.csv").read_text()
    (point,) = pairwave.capacity(link, target=ours.points[1]["mutual_information"]).points
    assert point["snr_db"] == pytest.approx(15, abs=0.02)


@pytest.mark.parametrize("name", ["result.json", "result.csv"])
def test_results_cross_between_the_module_and_the_command(name, command, tmp_path):
    result = pairwave.sweep({"plain": LINK.replace("svd"), "paired": LINK}, [14, 26], bits=1e6)
    result.save(tmp_path / name)
    assert counts(command(f"merge {name} --out merged.json")["points"]) == counts(result.points)
    assert counts(pairwave.SweepResult.load(tmp_path / "merged.json").points) == counts(result.points)


def test_a_result_becomes_a_table_a_plot_and_a_page():
    result = pairwave.sweep([LINK.replace("svd"), LINK, LINK.replace(pairing="x")], [20, 10, 70], bits=1e5)
    assert list(result.curves) == ["svd", "x-code 2", "x-code 3"]
    assert result.to_dataframe().groupby("curve").snr_db.apply(list).tolist() == [[10, 20, 70]] * 3
    ax = result.plot(matplotlib.figure.Figure().add_subplot())
    assert ax.get_yscale() == "log" and list(ax.lines[0].get_ydata()) == [point["ber"] for point in result.points[:2]]
    assert list(ax.lines[1].get_ydata()) == [result.points[2]["ber_high"]]
    assert "<svg" in result._repr_html_() and len(repr(result).splitlines()) == 10
    assert 10 < result.crossings(ber=0.1)["svd"] < 20 and result.crossings(ber=1e-9)["svd"] is None
    assert pickle.loads(pickle.dumps(result)).points == result.points

    capacity = pairwave.capacity(LINK, [0, 10], channel={"model": "diagonal", "gains": [1, 0.5]})
    assert len(capacity.plot(matplotlib.figure.Figure().add_subplot()).lines) == 1 and "<svg" in capacity._repr_html_()
    assert capacity.to_dataframe().mutual_information.is_monotonic_increasing


def test_the_progress_bar_shows_when_it_is_asked_for(capsys):
    pairwave.sweep(LINK, [10, 20], bits=1e4, progress=True)
    assert "2/2" in capsys.readouterr().err
    pairwave.sweep(LINK, [10, 20], bits=1e4)
    assert capsys.readouterr().err == ""


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"snr_db": []}, "SNRs"),
        ({"snr_db": [np.nan]}, "SNRs"),
        ({"snr_db": 1e9}, "snr"),
        ({"bits": 0}, "bits"),
        ({"bits": 1.5}, "bits"),
        ({"bits": 10, "max_bits": 10}, "one kind"),
        ({"threads": 0}, "threads"),
        ({"channel": "rayliegh"}, "rayleigh"),
        ({"channel": np.ones((5, 3, 7, 2, 2))}, "channel array"),
        ({"out": "result.txt"}, "json"),
    ],
)
def test_a_bad_sweep_is_a_value_error(keys, words):
    with pytest.raises(ValueError, match=words):
        pairwave.sweep(LINK, **keys)


def test_few_draws_earn_a_warning():
    with pytest.warns(UserWarning, match="independent draws"):
        pairwave.sweep(LINK.replace(coherence=10_000), bits=1e6)


def test_ctrl_c_ends_an_endless_sweep_and_keeps_its_counts(tmp_path):
    # The timer's thread runs only if the sweep has released the GIL.
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt) as raised:
        pairwave.sweep(LINK, bits=1e18, out=tmp_path / "kept.json")
    assert not raised.value.result.points[0]["done"]
    assert counts(pairwave.SweepResult.load(tmp_path / "kept.json").points) == counts(raised.value.result.points)


def test_ctrl_c_ends_a_detection_that_would_take_hours():
    link = LINK.replace("golden", modulation="64qam", llr="exact")
    plan = link.plan([np.eye(2)])
    threading.Timer(0.5, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        link.llrs(np.broadcast_to(np.complex64(1), (1, 20_000_000, 2)), plan)


@pytest.mark.parametrize(
    "name", ["pairwave", "pairwave._link", "pairwave._code", "pairwave._frames", "pairwave._scheme"]
)
def test_the_docstrings_examples_hold(name):
    failed, tried = doctest.testmod(importlib.import_module(name))
    assert failed == 0 and tried > 0


def test_the_stubs_describe_the_native_module(tmp_path):
    subprocess.run([sys.executable, "-m", "mypy.stubtest", "pairwave._native"], check=True, cwd=tmp_path)
