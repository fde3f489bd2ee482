"""A study's regions as a Mesa network."""

import inspect
from typing import Any

import networkx as nx
import shapely
from mesa.discrete_space import Network

from metapop.engine.agents import Metapopulation
from metapop.errors import InputError
from metapop.study.maps import Map


def network_of(model: Metapopulation, places: Map | None) -> Network:
    """Each region's agent is on a node, which has its `name`, `pos` and `geometry`. Regions that touch are linked.

    Nodes are numbered, since Mesa's renderer needs that. Without a map they lie in a ring, and have no links.
    Nor have points.
    """
    graph = nx.Graph()
    graph.add_nodes_from((node, {"name": name, "geometry": None}) for node, name in enumerate(model.regions))
    positions = {node: tuple(pos) for node, pos in nx.circular_layout(graph).items()}
    shapes = _shapes(list(model.regions), places)
    for node, shape in enumerate(shapes):
        graph.nodes[node]["geometry"], positions[node] = shape, shape.representative_point().coords[0]
    if shapes and places and not places.points:
        near = shapely.STRtree(shapes).query(shapes, "dwithin", 0.01).T.tolist()
        graph.add_edges_from(sorted((one, other) for one, other in near if one < other))
    nx.set_node_attributes(graph, positions, "pos")
    # Mesa 3.3 takes no positions, and lays a network out by itself.
    layout = {"layout": positions} if "layout" in inspect.signature(Network).parameters else {}
    network = Network(graph, random=model.random, **layout)
    for node, region in enumerate(model.subregions):
        region.cell, region.geometry = network[node], graph.nodes[node]["geometry"]
        region.cell.add_agent(region)
    return network


def _shapes(regions: list[str], places: Map | None) -> list[Any]:
    try:
        return list(places.outlines_of(regions)) if places else []
    except InputError:  # as when the agents are the strata of the map's units
        return []
