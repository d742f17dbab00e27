"""A scenario with ports and parameters, used as a block."""

from pydantic import Field, InstanceOf

from ctblocks.diagram.graph import Composite, Inside
from ctblocks.diagram.parameters import with_parameters as with_parameters  # Its home in version 0.1
from ctblocks.diagram.scenario import build_inside
from ctblocks.inputs.settings import AsGiven


class Subsystem(Composite):
    """Another scenario as one block. Its `inputs` and `outputs` are the ports, and its `parameters` can be set.

    Its blocks join the diagram as NAME-BLOCK, so its continuous ones share a DAE with those outside.
    """

    type = "subsystem"

    scenario: AsGiven = Field(description="A scenario file, or the name of a shipped one")
    parameters: InstanceOf[dict] = Field(default_factory=dict, description="Values for its parameters")

    @classmethod
    def family(cls) -> str:
        return "group"

    def inside(self) -> Inside:
        return build_inside(self.scenario, self.parameters)
