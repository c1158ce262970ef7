"""Why a secure connection was not made, in words that say what to do and on which side."""


class SecurityRefusal(ConnectionError):
    """One side will not accept the other, or a file that the connection needs is unusable."""


class LoginRefused(SecurityRefusal):
    """The server refused the user. Trying again soon could lock the account."""
