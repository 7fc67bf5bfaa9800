"""`study=network`: what the contact network looks like, its R0, and its export."""

import functools

import numpy as np
import pandas as pd

from covidray.base.clock import unclocked
from covidray.base.parallel import split
from covidray.city import export, statistics
from covidray.city.census import agreement
from covidray.city.census.inputs import Inputs
from covidray.city.network import Network
from covidray.city.statistics import ego_edges
from covidray.config.schema import NetworkConfig
from covidray.epidemic.measuring.lineage import AGE_BANDS, age_bands
from covidray.epidemic.measuring.reproduction import index_cases_at_once, index_offspring
from covidray.epidemic.model import Model
from covidray.numerics.arrays import Array, generator
from covidray.runtime.context import Context
from covidray.studies.shared.base import Prepared, Summary
from covidray.studies.shared.setting import Setting, load_setting, save_districts

MAX_EXPORTED_EDGES = 10_000_000
MAX_DISTRICTS = 500  # in the matrix between them
TASKS_A_WORKER = 4  # so that none waits long for the last


def prepare(config: NetworkConfig) -> Prepared:
    setting = load_setting(config)
    return Prepared(
        functools.partial(_run, config, setting, setting.model),
        label=config.population.kind,
        synthetic=setting.network.synthetic,
        inputs=setting.files,
        notes=setting.notes,
        warnings=setting.warnings,
        about=setting.about,
    )


def _run(config: NetworkConfig, setting: Setting, model: Model, context: Context) -> Summary:
    network = model.network
    rng = generator(config.seed, "inspection")
    layers = statistics.layer_table(network)
    components = statistics.component_sizes(network)
    context.save("layers", setting.in_city(layers, "people_with_an_edge"))
    context.save("degrees", statistics.degree_table(network))
    _save_mixing(context, model)
    save_districts(context, setting)
    connected = np.flatnonzero(sum(network.degrees(layer) for layer in network.layers))
    egos = rng.choice(connected, min(config.network.egos, len(connected)), replace=False)
    if len(egos):
        context.save("egos", pd.concat(ego_edges(network, ego) for ego in egos))
    outbreaks = -(-config.network.index_cases // index_cases_at_once(network.size))
    tasks = [
        (config.seed, part) for part in split(outbreaks, TASKS_A_WORKER * context.executor.workers)
    ]
    offspring = np.concatenate(
        list(context.executor.map(index_offspring, tasks, network, model.rules))
    )
    if config.network.export:
        with unclocked():
            _export(context, network, layers.edges.sum())
    return {
        **(_beside_inputs(context, config, setting.census, network) if setting.census else {}),
        "people": network.size,
        "edges": layers.edges.sum(),
        **{f"edges_{row.layer}": row.edges for row in layers.itertuples()},
        **{f"people_{row.layer}": row.people_with_an_edge for row in layers.itertuples()},
        "mean_degree": 2 * layers.edges.sum() / network.size,
        "clustering": statistics.clustering_coefficient(network, rng),
        "components": len(components),
        "largest_component_share": components.max() / network.size,
        "r0": offspring.mean(),
        "r0_typical": model.r0(),
        "r0_alone": model.offspring(),
        "r0_standard_error": offspring.std(ddof=1) / np.sqrt(len(offspring)),
    }


def _beside_inputs(
    context: Context, config: NetworkConfig, inputs: Inputs, network: Network
) -> Summary:
    beside = agreement.given_and_built_shares(inputs, network)
    context.save("inputs", beside)
    context.save("defaults", pd.DataFrame(inputs.defaults.items(), columns=["key", "default"]))
    summary = {f"largest_gap_{name}": gap for name, gap in agreement.largest_gaps(beside).items()}
    summary["mean_household_size"] = agreement.mean_household(network)
    summary["mean_household_size_given"] = inputs.households.mean
    if not inputs.matrices:
        return summary
    seed = config.population.model_dump()["seed"]
    plain = agreement.without_matrices(inputs, network.size, seed)
    tables = []
    for layer, given in inputs.matrices.items():
        built, usual = (agreement.contacts_by_age(each, layer, given) for each in (network, plain))
        summary[f"correlation_{layer}"] = found = agreement.correlation(built, given)
        summary[f"correlation_{layer}_without_matrices"] = agreement.correlation(usual, given)
        if not found >= agreement.GOOD_CORRELATION:
            context.warnings.append(
                f"Contacts in the {layer} layer follow their matrix only loosely (correlation "
                f"{found:.2f}). It may be for other ages, or the city too small."
            )
        cells = pd.MultiIndex.from_product(
            [given.starts] * 2, names=["from_age", "contact_from_age"]
        )
        figures = {"layer": layer, "given": given.contacts.ravel(), "built": built.ravel()}
        tables.append(pd.DataFrame(figures, cells).reset_index())
    context.save("input_contacts", pd.concat(tables))
    return summary


def _save_mixing(context: Context, model: Model) -> None:
    def tidy(values: Array, name: str, **axes: object) -> pd.DataFrame:
        index = pd.MultiIndex.from_product(list(axes.values()), names=list(axes))
        return pd.DataFrame({name: values.ravel()}, index).dropna().reset_index()

    network, rules = model.network, model.rules
    bands = age_bands(network.contacts.age)
    people = np.bincount(bands, minlength=len(AGE_BANDS))
    present = np.flatnonzero(people)
    each = (
        statistics.mixing_matrices(network, bands, len(people))[:, present][:, :, present]
        / people[present, None]
    )
    names = [AGE_BANDS[band] for band in present]
    ages = {"age": names, "contact_age": names}
    context.save("age_contacts", tidy(each, "contacts", layer=network.layers, **ages))
    by_action = np.tensordot(rules.multipliers, each, 1)
    context.save(
        "age_contacts_by_action", tidy(by_action, "contacts", action_name=rules.actions, **ages)
    )
    if (districts := network.districts) and len(districts.names) <= MAX_DISTRICTS:
        between = statistics.mixing_matrices(
            network, districts.of_person, len(districts.names)
        ).sum(axis=0)
        pairs = {"district": districts.names, "contact_district": districts.names}
        context.save("district_contacts", tidy(between, "contacts", **pairs))


def _export(context: Context, network: Network, edge_count: int) -> None:
    if edge_count > MAX_EXPORTED_EDGES:
        context.notes.append(f"Not exported: the limit is {MAX_EXPORTED_EDGES:,} edges.")
        return
    people = export.people_table(network)
    edges = export.edge_table(network, people.id)
    export.write_graphml(context.path("network.graphml"), people, edges, network.synthetic)
    label = {"synthetic": True} if network.synthetic else {}
    context.save("people", people.assign(**label))
    context.save("edges", edges.assign(**label))
