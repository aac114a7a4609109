from ifaddr import IP, Adapter

from printsvc.management.commands.serve import on_the_network


def test_a_server_for_the_network_shows_its_address_there(monkeypatch, settings):
    adapters = [Adapter("lo", "lo", [IP("127.0.0.1", 8, "lo")])]
    monkeypatch.setattr("ifaddr.get_adapters", lambda: adapters)
    assert on_the_network("0.0.0.0", 8631) == []
    adapters.append(Adapter("eth0", "eth0", [IP("192.0.2.10", 24, "eth0")]))
    assert on_the_network("0.0.0.0", 8631) == ["On its network, it is at http://192.0.2.10:8631/"]
    assert on_the_network("127.0.0.1", 8631) == []
    settings.PUBLIC_URL = "https://print.example.org"
    assert on_the_network("0.0.0.0", 8631) == []
