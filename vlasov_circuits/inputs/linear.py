"""Linear theory as a source of gravity: a single wave in 1D, and Gaussian fields in 2D and 3D."""

from collections.abc import Callable
from functools import lru_cache
from pathlib import Path

import numpy as np

from vlasov_circuits.errors import InputError
from vlasov_circuits.inputs import schema, sources
from vlasov_circuits.inputs.background import NEUTRINO_MASS_PER_DENSITY, SPEED_OF_LIGHT, Background
from vlasov_circuits.inputs.epochs import arrange
from vlasov_circuits.inputs.fields import contrast_modes, mode_indices
from vlasov_circuits.inputs.transfer import Transfer, read_transfer
from vlasov_circuits.model.grid import Grid

_DEFAULTS = {"omega_baryon": 0.049, "scalar_amplitude": 2.1e-9, "spectral_index": 0.965}
_PIVOT_PER_MPC = 0.05


class _Theory:
    """Transfer tables combined with [cosmology], as functions of k in h/Mpc."""

    def __init__(self, cosmology: schema.CosmologySection, background: Background, notes: list[str]) -> None:
        if cosmology.hubble is None:
            raise InputError("cosmology.hubble is missing; transfer tables need h")
        self.hubble, self.background = cosmology.hubble, background
        self._cosmology, self._notes = cosmology, notes
        self._masses = [mass for mass in cosmology.neutrino_masses or [] if mass > 0]
        density = sum(self._masses) / NEUTRINO_MASS_PER_DENSITY / self.hubble**2
        self._neutrino_share = density / background.omega_matter
        if self._neutrino_share >= 1:
            raise InputError(f"cosmology.neutrino_masses give Ω_ν = {density:.3g}, more than omega_matter")

    def parameter(self, key: str) -> float:
        value = getattr(self._cosmology, key)
        if value is None:
            self._notes.append(f"cosmology.{key} is taken to be {_DEFAULTS[key]:g}.")
        return _DEFAULTS[key] if value is None else float(value)

    def cold(self, table: Transfer) -> np.ndarray:
        if table.cold is not None:
            return table.cold
        share = self.parameter("omega_baryon") / (self.background.omega_matter * (1 - self._neutrino_share))
        if share > 1:
            raise InputError("cosmology.omega_baryon exceeds what omega_matter leaves beside the neutrinos")
        return (1 - share) * table.cdm + share * table.baryons

    def matter(self, table: Transfer) -> np.ndarray:
        if table.matter is not None:
            return table.matter
        if not table.neutrinos:
            return self.cold(table)
        share = self._neutrino_share
        return (1 - share) * self.cold(table) + share * self.mean(table.neutrinos)

    def mean(self, species: list[np.ndarray]) -> np.ndarray:
        """The mass-weighted mean over a table's neutrino species."""
        totals = [mass * self._masses.count(mass) for mass in dict.fromkeys(self._masses)]
        for weights in (self._masses, totals, [1.0]):
            if len(weights) == len(species):
                return np.average(species, axis=0, weights=weights)
        self._notes.append(f"The tables' {len(species)} neutrino species are averaged with equal weights.")
        return np.mean(species, axis=0)

    def curvature(self, k: np.ndarray) -> np.ndarray:
        """The primordial power spectrum in (Mpc/h)³."""
        tilt = (k * self.hubble / _PIVOT_PER_MPC) ** (self.parameter("spectral_index") - 1)
        return 2 * np.pi**2 * self.parameter("scalar_amplitude") * tilt / k**3


def interpolate(table: Transfer, values: np.ndarray, k: np.ndarray) -> np.ndarray:
    """A column at other wavenumbers: as a power law between rows, where its sign allows."""
    known = table.wavenumbers
    if k.min() < known[0] * (1 - 1e-5) or k.max() > known[-1] * (1 + 1e-5):
        raise InputError(
            f"{table.path} covers k from {known[0]:.4g} to {known[-1]:.4g} h/Mpc, but the grid needs "
            f"{k.min():.4g} to {k.max():.4g}; change grid.box_size or grid.position_points, "
            "or extend the table"
        )
    logs, rows = np.log(k), np.log(known)
    sign = np.interp(logs, rows, np.sign(values))
    power_law = np.exp(np.interp(logs, rows, np.log(np.maximum(np.abs(values), 1e-300))))
    return np.where(np.abs(sign) == 1, sign * power_law, np.interp(logs, rows, values))


def linear_source(
    section: schema.LinearSection,
    cosmology: schema.CosmologySection,
    background: Background,
    grid: Grid,
    base: Path,
    notes: list[str],
) -> sources.Source:
    """The matter and the initial neutrinos that the transfer tables describe."""
    theory = _Theory(cosmology, background, notes)
    epochs, tables = _read_tables(section, theory, base, notes)
    if grid.dimensions == 1:
        if section.seed is not None:
            notes.append("force.seed is not used: one dimension has a single wave.")
        k = np.array([grid.fundamental_wavenumber])
        members, realise = 1, _wave(section, grid, interpolate(tables[-1], theory.cold(tables[-1]), k)[0])
    else:
        # One wavenumber for each value of Σ i² below the Nyquist modes.
        squares = np.arange(1, grid.dimensions * (grid.position_points // 2 - 1) ** 2 + 1)
        k = grid.fundamental_wavenumber * np.sqrt(squares)
        members, realise = _gaussian_fields(section, grid, theory.curvature(k), notes)
    matter = [theory.matter(table) for table in tables]
    for table, column in zip(tables, matter, strict=True):
        interpolate(table, column, k[[0, -1]])

    def matter_modes(member: int, weights: np.ndarray) -> np.ndarray:
        terms = (
            w * interpolate(t, column, k) for w, t, column in zip(weights, tables, matter, strict=True) if w
        )
        return realise(member, np.asarray(sum(terms)))

    if not tables[0].neutrinos:
        notes.append(f"{tables[0].path.name} has no column of massive neutrinos (mass_nu or d_ncdm).")
        return sources.Source(epochs, members, matter_modes)
    contrast = interpolate(tables[0], theory.mean(tables[0].neutrinos), k)
    rate = _neutrino_rate(theory, epochs, tables, contrast, k)
    return sources.Source(
        epochs,
        members,
        matter_modes,
        lambda member: realise(member, contrast),
        None if rate is None else lambda member: realise(member, rate),
    )


def _read_tables(
    section: schema.LinearSection, theory: _Theory, base: Path, notes: list[str]
) -> tuple[np.ndarray, list[Transfer]]:
    (files,) = sources.list_files(section.paths, base)
    sources.require_few(len(files))
    tables = [read_transfer(path, theory.hubble, section.columns, notes) for path, _ in files]
    redshifts = section.redshifts or [table.redshift for table in tables if table.redshift is not None]
    if len(redshifts) != len(tables):
        found = f"has {len(redshifts)} values" if section.redshifts else "is missing"
        raise InputError(f"force.redshifts {found}; it needs one for each of the {len(tables)} tables")
    for table, redshift in zip(tables, redshifts, strict=True):
        if table.redshift is not None and abs(table.redshift - redshift) > 1e-3 * (1 + redshift):
            notes.append(
                f"{table.path.name} states z = {table.redshift:g}; force.redshifts sets {redshift:g}."
            )
    names = [table.path.name for table in tables]
    epochs, members = arrange(redshifts, names)
    if len(members) > 1:
        raise InputError("force.redshifts repeats a redshift; for an ensemble, give force.seed a list")
    notes.append(sources.describe_files(names, redshifts, 1))
    tables = [tables[index] for index in members[0]]
    # A glob sorts names by rising number, which is easily the reverse of the redshifts' order.
    finest = np.array([min(table.wavenumbers[-1] for table in tables)])
    sizes = [abs(interpolate(table, table.cdm, finest)[0]) for table in tables]
    for index in np.flatnonzero(np.diff(sizes) < 0)[:1]:
        raise InputError(
            f"dark matter is less clustered in {tables[index + 1].path} than in {tables[index].path}, which "
            "is given an earlier time; list force.redshifts in the order of force.paths"
        )
    first, last = theory.background.growth(epochs[[0, -1]])
    if sizes[0] and not 2 / 3 < sizes[-1] / sizes[0] * first / last < 3 / 2:
        notes.append(
            f"Check force.redshifts: dark matter grows {sizes[-1] / sizes[0]:.3g} times between the first "
            f"table and the last, where these redshifts imply about {last / first:.3g}."
        )
    return epochs, tables


def _wave(section: schema.LinearSection, grid: Grid, final: float) -> Callable[[int, np.ndarray], np.ndarray]:
    if section.amplitude is None:
        raise InputError("force.amplitude is missing; in one dimension it sets the wave's final contrast")
    scale = section.amplitude / final

    def realise(member: int, transfer: np.ndarray) -> np.ndarray:
        modes = np.zeros(grid.position_points // 2 + 1, dtype=complex)
        modes[1] = scale * transfer[0] / 2
        return modes

    return realise


def _gaussian_fields(
    section: schema.LinearSection, grid: Grid, curvature: np.ndarray, notes: list[str]
) -> tuple[int, Callable[[int, np.ndarray], np.ndarray]]:
    if section.amplitude is not None:
        notes.append("force.amplitude is not used: cosmology.scalar_amplitude scales a Gaussian field.")
    seeds = section.seed or [0]
    if section.seed is None:
        notes.append("force.seed is taken to be 0.")
    # White noise has ⟨|δ(k)|²⟩ = 1/cells, and the field needs P/L³. In 2D it is the 3D box's projection.
    spread = np.sqrt(curvature * grid.position_cells / grid.box_size**3)

    @lru_cache(1)
    def noise(member: int) -> np.ndarray:
        values = np.random.default_rng(seeds[member]).standard_normal(grid.position_shape)
        return contrast_modes(values, grid.position_points)

    def realise(member: int, transfer: np.ndarray) -> np.ndarray:
        squares = sum(index**2 for index in mode_indices(grid.position_points, grid.dimensions))
        return noise(member) * (spread * transfer).take(squares - 1, mode="clip")

    return len(seeds), realise


def _neutrino_rate(
    theory: _Theory, epochs: np.ndarray, tables: list[Transfer], contrast: np.ndarray, k: np.ndarray
) -> np.ndarray | None:
    """dδ_ν/ds at the first epoch, which fixes the bulk velocity through the continuity equation."""
    if tables[0].divergences:
        divergence = interpolate(tables[0], theory.mean(tables[0].divergences), k)
        return -epochs[0] * SPEED_OF_LIGHT / theory.hubble * divergence
    if len(tables) == 1 or not tables[1].neutrinos:
        return None
    # CAMB lists no neutrino velocity, so the first two tables give the rate, as a power of the growth factor.
    later = interpolate(tables[1], theory.mean(tables[1].neutrinos), k)
    first, second, nudged = np.log(
        theory.background.growth(np.array([*epochs[:2], epochs[0] * np.exp(1e-6)]))
    )
    ratio = np.divide(later, contrast, out=np.ones_like(later), where=later * contrast > 0)
    slope = np.log(ratio) / (second - first) * (nudged - first) / 1e-6
    return contrast * slope / theory.background.time_rate(epochs[0])
