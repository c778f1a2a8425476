# A Debian 12 machine in which every back end works; see docs/mininet-wifi.md.
#
#   vagrant up
#   vagrant ssh -c './inv demo --backend mininet-wifi'

CPUS = 2
MEGABYTES = 4096

Vagrant.configure("2") do |config|
  config.vm.box = "debian/bookworm64"
  config.vm.hostname = "vndn-testbed"

  # Each provider names a folder type that is shared both ways, so that results appear on the host.
  config.vm.provider "libvirt" do |libvirt, override|
    libvirt.cpus = CPUS
    libvirt.memory = MEGABYTES
    # Vagrant looks for the host's NFS server even when it only validates this file.
    override.vm.synced_folder ".", "/vagrant",
      type: "nfs", nfs_version: 4, nfs_udp: false, disabled: ARGV.include?("validate")
  end

  config.vm.provider "virtualbox" do |virtualbox, override|
    virtualbox.cpus = CPUS
    virtualbox.memory = MEGABYTES
    override.vm.synced_folder ".", "/vagrant", type: "virtualbox"
  end

  config.vm.provision "shell", path: "scripts/provision.sh", args: ["--vagrant"]
end
