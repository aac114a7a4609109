"""E-mail. Messages wait in a table, so a mail server that is down delays nothing and loses nothing."""
