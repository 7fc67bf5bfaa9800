"""The `uncertain` block of a config: its best guess, and the model that draws from it."""

from typing import TypeVar

from covidray.base.errors import UserError
from covidray.city.network import Network
from covidray.config.schema import OnNetwork
from covidray.epidemic.model import Model, build_model
from covidray.epidemic.unknowns.distribution import distribution_of
from covidray.epidemic.unknowns.parameters import check_unknowns, with_unknowns
from covidray.epidemic.unknowns.varying import with_values

Config = TypeVar("Config", bound=OnNetwork)


def at_best_guess(config: Config) -> Config:
    """Return the config with each unknown key at its median."""
    if not config.uncertain.is_given:
        return config
    medians = distribution_of(config.uncertain).medians
    try:
        settings = with_values(config.model_settings, medians)
    except UserError as error:
        raise UserError(f"uncertain: {error}") from None
    blocks = {key.partition(".")[0] for key in medians}
    return config.model_copy(update={name: getattr(settings, name) for name in blocks})


def model_for(config: OnNetwork, network: Network) -> Model:
    model = build_model(network, at_best_guess(config).model_settings)
    if not config.uncertain.is_given:
        return model
    distribution = distribution_of(config.uncertain)
    check_unknowns(model, distribution, "uncertain")
    return with_unknowns(model, distribution, config.uncertain.planner == "learns")
