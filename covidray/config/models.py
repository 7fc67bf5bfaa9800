"""A model for use from Python, described as on the command line."""

from covidray.city.load import load_city
from covidray.city.network import Network
from covidray.config.composition import Command, compose
from covidray.config.schema import OnNetwork
from covidray.epidemic.model import Model, build_model
from covidray.errors import UserError


def load_model(*overrides: str, network: Network | None = None) -> Model:
    """`load_model("population.size=10000")`. A `network` takes the place of the population."""
    anywhere = ["disease.seeds.districts=[]"] if network else []
    config = compose(Command([*anywhere, *overrides])).runs[0].config
    if not isinstance(config, OnNetwork):
        raise UserError(f"{' '.join(overrides)} does not describe a model on a network.")
    return build_model(network or load_city(config.population).network, config.model_settings)
