"""Regenerate the data of the bundled examples. Needs the `camb` extra.

python tools/make_example_data.py
"""

import camb
import numpy as np

from vlasov_circuits.files import whole_file
from vlasov_circuits.inputs.locations import EXAMPLES

REDSHIFTS = (10, 8, 5, 3, 2, 1, 0.5, 0)
HUBBLE, OMEGA_MATTER, OMEGA_BARYON = 0.67, 0.32, 0.049
NEUTRINO_MASS = 0.15
COLUMNS = "k/h CDM baryon photon nu mass_nu total no_nu total_de Weyl v_CDM v_b v_b-v_c"


def write_transfer_tables() -> None:
    """CAMB's transfer functions for three neutrinos of equal mass, in the layout of its own files."""
    parameters = camb.CAMBparams()
    mass_sum = 3 * NEUTRINO_MASS
    parameters.set_cosmology(
        H0=100 * HUBBLE,
        ombh2=OMEGA_BARYON * HUBBLE**2,
        omch2=(OMEGA_MATTER - OMEGA_BARYON) * HUBBLE**2 - mass_sum / 93.14,
        mnu=mass_sum,
        num_massive_neutrinos=3,
    )
    parameters.WantCls = False
    parameters.set_matter_power(
        redshifts=REDSHIFTS, kmax=2.0, accurate_massive_neutrino_transfers=True, silent=True
    )
    parameters.set_accuracy(AccuracyBoost=2, lAccuracyBoost=2)
    tables = camb.get_transfer_functions(parameters).get_matter_transfer_data().transfer_data
    # Thinning CAMB's own wavenumbers keeps the files small and its values untouched.
    wavenumbers = tables[0, :, 0]
    rows = np.unique(np.searchsorted(wavenumbers, np.geomspace(1e-3, 2.5, 130)))
    for index, redshift in enumerate(REDSHIFTS):
        header = f"CAMB {camb.__version__} transfer functions at redshift z={redshift:g}\n{COLUMNS}"
        with whole_file(EXAMPLES / "data" / f"camb_z{redshift:g}.dat") as path:
            np.savetxt(path, tables[:, rows, index].T, fmt="%.5e", header=header)


def write_density_cube() -> None:
    """A log-normal density field on 16³ points, with a power spectrum that falls as k⁻²."""
    points = 16
    indices = np.meshgrid(*[np.fft.fftfreq(points, 1 / points)] * 3, indexing="ij", sparse=True)
    radius = np.sqrt(sum(index**2 for index in indices))
    noise = np.fft.fftn(np.random.default_rng(1).standard_normal((points,) * 3))
    field = np.fft.ifftn(noise / np.where(radius > 0, radius, np.inf)).real
    with whole_file(EXAMPLES / "data" / "density_cube.npy") as path:
        np.save(path, np.exp(field / field.std()).astype(np.float32))


if __name__ == "__main__":
    write_density_cube()
    write_transfer_tables()
