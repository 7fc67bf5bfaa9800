"""A model for use from Python, described as on the command line."""

import warnings
from collections.abc import Sequence
from typing import Any

from covidray.base.errors import UserError
from covidray.city.load import LoadedCity, load_city
from covidray.city.network import Network
from covidray.config.composition import Command, compose
from covidray.config.schema import OnNetwork
from covidray.config.unknowns import model_for
from covidray.epidemic.cautions import warnings_of
from covidray.epidemic.model import Model


def load_model(
    *overrides: str, network: Network | None = None, config_dir: str | None = None
) -> Model:
    """Return the network model that these keys describe: `load_model("population.size=10000")`.

    A `network` takes the place of the population, and `config_dir` has your own presets.
    """
    anywhere = ["disease.seeds.districts=[]"] if network else []
    config = compose(Command([*anywhere, *overrides], config_dir=config_dir)).runs[0].config
    if isinstance(config, UserError):
        raise config
    if not isinstance(config, OnNetwork):
        raise UserError(f"{' '.join(overrides)} does not describe a model on a network.")
    if getattr(config, "regions", None) and config.regions.path:  # type: ignore[attr-defined]
        raise UserError("load_model gives one city. For regions, use covidray.run.")
    city = LoadedCity(network, (), ()) if network else load_city(config.population)
    model = model_for(config, city.network)
    for text in [*city.warnings, *warnings_of(model)]:
        warnings.warn(text, stacklevel=2)
    return model


def make_registered_env(
    model: Model | None = None, overrides: Sequence[str] = (), **options: Any
) -> Any:
    """Return the environment for `gymnasium.make`, from a model or the overrides of one."""
    from covidray.control.environment import make_env

    if model and overrides:
        raise UserError("Give a model or overrides, not both.")
    if options.pop("render_mode", None):
        raise UserError("This environment does not render.")
    return make_env(model or load_model(*overrides), **options)
