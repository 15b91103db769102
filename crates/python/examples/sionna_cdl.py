"""Error rates on 3GPP's CDL-B channel, which Sionna draws. It needs `sionna-no-rt`, and writes sionna_cdl.png."""

import matplotlib.pyplot as plt
import numpy as np
import pairwave
from numpy.typing import NDArray
from sionna.phy import config
from sionna.phy.channel import cir_to_ofdm_channel, subcarrier_frequencies
from sionna.phy.channel.tr38901 import CDL, AntennaArray

CARRIER_HZ = 3.5e9
SUBCARRIERS = 64
SPACING_HZ = 30e3


def draw_channels(draws: int) -> NDArray[np.complex64]:
    """`[draw, subcarrier, rx, tx]`, between two antennas at each end."""
    config.seed = 1
    antennas = AntennaArray(
        num_rows=1,
        num_cols=2,
        polarization="single",
        polarization_type="V",
        antenna_pattern="omni",
        carrier_frequency=CARRIER_HZ,
    )
    cdl = CDL("B", 300e-9, CARRIER_HZ, ut_array=antennas, bs_array=antennas, direction="downlink")
    gains, delays = cdl(draws, 1, SPACING_HZ)
    response = cir_to_ofdm_channel(subcarrier_frequencies(SUBCARRIERS, SPACING_HZ), gains, delays)
    # Sionna's axes are [draw, receiver, rx, transmitter, tx, time, subcarrier].
    return np.moveaxis(response.cpu().numpy()[:, 0, :, 0, :, 0, :], -1, 1)


def main() -> None:
    h = draw_channels(1000)
    plain = pairwave.Link("svd", tx=2, rx=2, modulation="16qam", subcarriers=SUBCARRIERS, cyclic_prefix=16)
    links = [plain, plain.replace("x-precoder"), plain.replace("auto")]
    result = pairwave.sweep(links, snr_db=range(12, 40, 3), channel=h, bits=4e6)
    print(result)
    result.plot().set_title("CDL-B, 2×2, 8 bits a channel use")
    plt.savefig("sionna_cdl.png")


if __name__ == "__main__":
    main()
