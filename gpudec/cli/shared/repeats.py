"""A repeated option adds up or is refused, where the parser would keep the last value in silence.

Those add up that are declared as lists, or as text whose metavar ends in ",...".
"""

import copy
from typing import Any

from typer.core import TyperCommand


class StrictCommand(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        single = [one for one in self.params if one.param_type_name == "option" and not one.multiple]
        collecting = copy.copy(self)
        collecting.params = [_repeatable(one) if one in single else one for one in self.params]
        given = collecting.make_parser(ctx).parse_args(list(args))[0]
        joined = {}
        for option in single:
            values = given.get(str(option.name))
            if isinstance(values, list) and len(distinct := list(dict.fromkeys(values))) > 1:
                if (option.metavar or "").endswith(",..."):
                    joined[str(option.name)] = ",".join(distinct)
                    continue
                if option.secondary_opts:
                    ctx.fail(f"{option.opts[0]} and {option.secondary_opts[0]} exclude each other.")
                ctx.fail(f"{option.opts[0]} takes one value, but was given {distinct[0]!r} and {distinct[1]!r}.")
        rest = super().parse_args(ctx, args)
        ctx.params |= joined
        return rest


def _repeatable(option: Any) -> Any:
    twin = copy.copy(option)
    twin.multiple = True
    return twin
