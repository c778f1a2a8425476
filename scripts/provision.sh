#!/bin/bash
# Prepares a Debian or Ubuntu machine for every back end. Safe to run again: it does only what is
# missing. It installs the distribution's packages and checks out Mininet-WiFi and Mininet, which
# are imported where they lie; it builds and installs neither.
#
#   sudo scripts/provision.sh
#   sudo VNDN_MININET_PATH=DIR:DIR scripts/provision.sh     use checkouts that you already have
#
# --vagrant, which the Vagrantfile passes, also sets up ./inv in the home of the user vagrant.
# --box is for ./inv box: the same, less the checkouts and what depends on the running kernel.
set -euo pipefail

PLACE=/opt/vndn-testbed

fail() {
    echo "error: $*" >&2
    exit 2
}

install_packages() {
    local package missing=()
    for package; do
        [[ $(dpkg-query -Wf '${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    # A fresh machine may still be running its own first update.
    local apt=(apt-get -q -o DPkg::Lock::Timeout=600)
    "${apt[@]}" update
    DEBIAN_FRONTEND=noninteractive "${apt[@]}" install -y --no-install-recommends "${missing[@]}"
}

has_radios() {
    modinfo mac80211_hwsim >/dev/null 2>&1
}

provide_radios() {
    local extra
    extra=linux-modules-extra-$(uname -r) # where Ubuntu keeps the module
    if ! has_radios && apt-cache show "$extra" >/dev/null 2>&1; then
        install_packages "$extra"
    fi
    if ! has_radios; then
        echo "This kernel has no mac80211_hwsim: add --guest to --backend mininet-wifi."
        install_packages qemu-system-x86 busybox-static zstd
    fi
}

# provide_checkout NAME PYTHON_PACKAGE URL COMMIT
provide_checkout() {
    local folder=$PLACE/$1 package=$2 url=$3 commit=$4 own folders
    if [[ -n ${VNDN_MININET_PATH:-} ]]; then
        IFS=: read -ra folders <<<"$VNDN_MININET_PATH"
        for own in "${folders[@]}"; do
            [[ -f $own/$package/net.py ]] || continue
            # sudo drops the variable, so a link lets later runs find the checkout without it.
            if [[ -L $folder || ! -e $folder ]]; then
                ln -sfn "$(realpath "$own")" "$folder"
            fi
            return 0
        done
        fail "no folder in VNDN_MININET_PATH ($VNDN_MININET_PATH) holds $package/net.py"
    fi
    if [[ -L $folder ]]; then
        [[ -f $folder/$package/net.py ]] && return 0
        rm "$folder"
    fi
    [[ -d $folder/.git ]] || git init -q "$folder"
    if [[ $(git -C "$folder" rev-parse -q --verify HEAD) != "$commit" ]]; then
        echo "Checking out $url"
        git -C "$folder" fetch -q --depth 1 "$url" "$commit"
        git -C "$folder" checkout -q --detach "$commit"
    fi
}

# Installing a checkout writes compiled modules into it, and /vagrant is the host's. So the VM runs
# a copy, refreshed at every call, with /vagrant as its working directory.
set_up_vagrant_user() {
    [[ -f /vagrant/inv ]] || fail "--vagrant needs the checkout at /vagrant"
    install_packages rsync sudo
    cat >/home/vagrant/inv <<LAUNCHER
#!/bin/sh
set -e
[ "\$(id -u)" = 0 ] || exec sudo "\$0" "\$@"
cd /vagrant
tr -d '\r' <.gitignore |
    rsync -rlt --delete --exclude /.git --exclude-from - ./ $PLACE/checkout/
# Results go to whoever owns the checkout on the host.
export SUDO_UID=\$(stat -c %u .) SUDO_GID=\$(stat -c %g .)
VNDN_VENV=$PLACE/venv exec python3 $PLACE/checkout/inv "\$@"
LAUNCHER
    chmod 755 /home/vagrant/inv
    # For whoever runs /vagrant/inv itself.
    echo "export VNDN_VENV=\$HOME/.venv-vndn" >/etc/profile.d/vndn-testbed.sh
    /home/vagrant/inv --version
}

[[ $# == 0 || $* == --vagrant || $* == --box ]] || fail "usage: sudo $0 [--vagrant]"
[[ $(id -u) == 0 ]] || fail "this needs root: sudo $0"
command -v apt-get >/dev/null || fail "this needs Debian or Ubuntu; elsewhere, use the Vagrant VM"

# In order: ./inv and its compiled modules; SUMO's wheel; emulation, with mininet for its mnexec.
install_packages \
    ca-certificates git python3 python3-venv python3-dev gcc \
    libatomic1 libexpat1 libgl1 libx11-6 libxext6 libxrender1 \
    ethtool iproute2 iputils-ping iw kmod mininet
python3 -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
    fail "python3 is older than 3.11: use Debian 12, Ubuntu 24.04 or later"

mkdir -p $PLACE
if [[ $* != --box ]]; then
    provide_radios
    provide_checkout mininet-wifi mn_wifi https://github.com/intrig-unicamp/mininet-wifi \
        93721b0477950585553d0d85c027ee66b43b6335
    provide_checkout mininet mininet https://github.com/mininet/mininet \
        6eb8973c0bfd13c25c244a3871130c5e36b5fbd7
fi
if (($#)); then
    set_up_vagrant_user
fi
echo "Ready. ./inv doctor lists the back ends that work."
