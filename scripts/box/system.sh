#!/bin/bash
# Turns a new Debian root into a Vagrant machine with the testbed installed. ./inv box runs it
# inside that root, with the checkout, the wheels and the public key in /given.
set -euo pipefail
[[ -f /given/key.pub ]] || { echo "error: only ./inv box runs this" >&2 && exit 2; }

useradd --create-home --shell /bin/bash --password '*' vagrant
install -d -m 700 -o vagrant -g vagrant /home/vagrant/.ssh
install -m 600 -o vagrant -g vagrant /given/key.pub /home/vagrant/.ssh/authorized_keys
echo 'vagrant ALL=(ALL) NOPASSWD: ALL' >/etc/sudoers.d/vagrant
chmod 440 /etc/sudoers.d/vagrant

# Each machine makes its own host key.
rm -f /etc/ssh/ssh_host_*
key=/etc/ssh/ssh_host_ed25519_key
printf '%s\n' "HostKey $key" 'PasswordAuthentication no' >/etc/ssh/sshd_config.d/box.conf
mkdir -p /etc/systemd/system/ssh.service.d
cat >/etc/systemd/system/ssh.service.d/host-key.conf <<UNIT
[Service]
ExecStartPre=
ExecStartPre=/bin/sh -c 'test -s $key || ssh-keygen -q -t ed25519 -N "" -f $key'
UNIT

echo vndn-testbed >/etc/hostname
printf '%s\n' '127.0.0.1 localhost' '127.0.1.1 vndn-testbed' >/etc/hosts
printf '%s\n' 'allow-hotplug eth0' 'iface eth0 inet dhcp' >/etc/network/interfaces.d/eth0
echo 'LABEL=root / ext4 defaults 0 1' >/etc/fstab
echo LANG=C.UTF-8 >/etc/default/locale

# GRUB's first sector loads the sectors after it, so no disk need be mounted to install it.
# The two links follow the newest kernel.
mkdir -p /boot/grub
cat >/boot/grub/grub.cfg <<MENU
linux /vmlinuz root=LABEL=root ro quiet net.ifnames=0 console=tty0 console=ttyS0
initrd /initrd.img
boot
MENU
grub-mkimage --format i386-pc --prefix '(hd0,msdos1)/boot/grub' --output /given/core.img \
    biosdisk part_msdos ext2 normal linux boot
cat /usr/lib/grub/i386-pc/boot.img /given/core.img >/boot/grub/first-sectors

mv /given/checkout /vagrant
PIP_NO_INDEX=1 PIP_NO_CACHE_DIR=1 PIP_FIND_LINKS=/given/wheels bash /vagrant/scripts/provision.sh --box
# Byte code and matplotlib's list of fonts, which take minutes to make on an emulated CPU.
python=/opt/vndn-testbed/venv/bin/python
$python -m compileall -q /opt/vndn-testbed/checkout/{experiments,mobility,strategies,testbed,topologies}
$python -c 'import matplotlib.font_manager'
rm -r /given /vagrant
mkdir /vagrant
: >/etc/resolv.conf # the host's until now; DHCP fills it
