import json
import os
import subprocess

import numpy as np
import pytest


@pytest.fixture
def random():
    return np.random.default_rng(1)


@pytest.fixture
def gaussian(random):
    """Complex, with a variance of 1."""
    return lambda *shape: (random.standard_normal(shape) + 1j * random.standard_normal(shape)) / np.sqrt(2)


@pytest.fixture
def command(tmp_path):
    """Runs `pairwave` in the test's folder, and gives its JSON, or else its error."""
    if "PAIRWAVE_TEST_COMMAND" not in os.environ:
        pytest.skip("needs the path of the command in PAIRWAVE_TEST_COMMAND")

    def run(line):
        words = [os.environ["PAIRWAVE_TEST_COMMAND"], *line.split(), "--json"]
        ran = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path)
        return json.loads(ran.stdout) if ran.returncode == 0 else ran.stderr

    return run
