"""The prompt of an emulated run. docs/exploring.md tells how to use it.

`commands` has what can be typed about NDN, movement and links. On `netns` those are the whole
prompt (`shell`); `mininet_wifi.prompt` adds them to Mininet-WiFi's.
"""
