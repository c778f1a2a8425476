# A Debian 12 machine in which every back end works; see docs/mininet-wifi.md.
#
#   vagrant up
#   vagrant ssh -c './inv demo --backend mininet-wifi'

setting = ->(name) { ENV[name] unless ENV[name].to_s.empty? }

own_box = setting["VNDN_BOX"]
cpus = Integer(setting["VNDN_CPUS"] || "2", 10, exception: false)
abort "error: VNDN_CPUS must be a whole number from 1 up" unless cpus&.positive?
megabytes = 4096

# The host's checkouts of Mininet-WiFi and Mininet, by their places in the VM.
checkouts = setting["VNDN_MININET_PATH"].to_s.split(File::PATH_SEPARATOR).reject(&:empty?)
  .map { |folder| File.expand_path(folder) }.uniq
  .each_with_index.to_h { |folder, number| ["/mnt/checkout#{number}", folder] }

# Some cloud machines offer /dev/kvm with no hardware behind it, and a guest hangs there.
kvm = File.exist?("/dev/kvm") && File.read("/proc/cpuinfo").match?(/\b(vmx|svm)\b/)

box_file = ->(provider) { File.join(__dir__, "build", "#{provider}.box") }

# Both kinds of folder are shared both ways, so that results appear on the host.
for_provider = lambda do |vm, provider, folder_type|
  vm.box_url = "file:///#{box_file[provider].delete_prefix("/")}" unless own_box
  { "/vagrant" => ".", **checkouts }.each do |place, folder|
    # virtiofs asks for libvirt's daemon even when Vagrant only validates this file.
    vm.synced_folder folder, place, type: folder_type, disabled: ARGV.include?("validate")
  end
end

Vagrant.configure("2") do |config|
  config.vm.box = own_box || "vndn-testbed"
  config.vm.hostname = "vndn-testbed"

  config.trigger.before :up do |trigger|
    trigger.name = "box"
    trigger.ruby do |_environment, machine|
      provider = machine.provider_name.to_s
      next if own_box || machine.id || machine.box || File.exist?(box_file[provider])

      # Vagrant's installers point its children at libraries of their own.
      made = Vagrant::Util::Env.with_original_env do
        system("python3", File.join(__dir__, "inv"), "box", "--provider", provider)
      end
      next if made

      abort "error: there is no #{box_file[provider]}. Fix: make it with ./inv box --provider " \
            "#{provider} on Linux, or name a box of Debian 12 in VNDN_BOX"
    end
  end

  config.vm.provider "libvirt" do |libvirt, override|
    libvirt.cpus = cpus
    libvirt.memory = megabytes
    libvirt.memorybacking :source, type: "memfd"
    libvirt.memorybacking :access, mode: "shared" # for virtiofs
    unless kvm
      libvirt.driver = "qemu"
      # The oldest CPU that NumPy's wheels run on: newer vector units emulate slowly.
      libvirt.cpu_mode = "custom"
      libvirt.cpu_model = "Nehalem"
      override.vm.boot_timeout = 1200
    end
    for_provider[override.vm, "libvirt", "virtiofs"]
  end

  config.vm.provider "virtualbox" do |virtualbox, override|
    virtualbox.cpus = cpus
    virtualbox.memory = megabytes
    for_provider[override.vm, "virtualbox", "virtualbox"]
  end

  config.vm.provision "shell", path: "scripts/provision.sh", args: ["--vagrant"],
    env: { "VNDN_MININET_PATH" => checkouts.keys.join(":") }
end
