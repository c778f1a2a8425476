#!/bin/bash
# Turns root.tar into the bootable disk.raw, in the working directory. ./inv box runs it under
# fakeroot, which keeps the files' owners. It mounts nothing.
set -euo pipefail
GIGABYTES=$1

mkdir root
tar --extract --numeric-owner --same-permissions --file root.tar --directory root
rm root.tar
cp root/boot/grub/first-sectors disk.raw
truncate --size "${GIGABYTES}G" disk.raw
echo 'start=1MiB, type=linux, bootable' | sfdisk --quiet --wipe never disk.raw
mke2fs -q -t ext4 -L root -d root -E offset=$((1 << 20)),nodiscard,lazy_journal_init \
    disk.raw $((GIGABYTES * 1024 - 1))M
