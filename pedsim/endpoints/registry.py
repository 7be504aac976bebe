"""The endpoints, by the `type` that a design gives."""

from pedsim.design.spec.root import DesignSpec
from pedsim.endpoints.base import Endpoint
from pedsim.endpoints.normal import Normal
from pedsim.endpoints.rates import Binary, Count, Survival

ENDPOINTS: dict[str, type[Endpoint]] = {"normal": Normal, "binary": Binary, "count": Count, "survival": Survival}


def endpoint_of(spec: DesignSpec) -> Endpoint:
    return ENDPOINTS[spec.endpoint.type].of(spec)
