"""People from a directory: `ldap` reads one, `linking` keeps accounts in step, `sync` by the clock."""
