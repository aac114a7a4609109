"""What `printsvc check --deploy` says of this machine."""

from typing import Any

from django.core import checks

from printrender import sandbox


@checks.register(checks.Tags.security, deploy=True)
def confinement(**_: Any) -> list[checks.CheckMessage]:
    hint = "Use Linux with Landlock among its security modules (lsm=), seccomp and libseccomp2."
    return [checks.Warning(gap, hint=hint, id="printsvc.W001")] if (gap := sandbox.shortfall()) else []
