package compose

import "runtime"

// Reasons that several keys share.
const (
	noTools      = "it is for tools that look at the engine's containers, and a run has none of these"
	windowsOnly  = "it is for Windows containers"
	swarmOnly    = "it is for Swarm's scheduler"
	noShares     = "containers get limits here, and no weights or reservations"
	noRealTime   = "containers get no real-time scheduling"
	noDevices    = "containers get none of the machine's devices"
	noNamespaces = "each host has namespaces of its own"
	noHooks      = "ringlab runs no hooks; use init, or a step with inside: true"
	noModels     = "a model would run outside the emulated network"
	noBuildSetup = "the build has the engine's defaults; build the image beforehand, and name it with image"
	ownResolver  = "hosts ask the testbed's name server, and reach no other"
	ownAddresses = "the testbed chooses the addresses"
	oneInterface = "a host has one interface, wan0, for all its networks"
	ownVolumes   = "the volume is the run's own and starts empty, so that yours is never touched"
	noStore      = "there is no Swarm to keep it; give a file"
)

// thisPlatform has the ways to spell this machine's.
var thisPlatform = append([]string{"linux", "linux/" + runtime.GOARCH, runtime.GOARCH}, map[string][]string{
	"amd64": {"linux/x86_64"},
	"arm64": {"linux/arm64/v8", "linux/aarch64"},
}[runtime.GOARCH]...)

// projectKeys says what becomes of each key of the Compose specification. A key is
// refused if the services would behave otherwise without it, and might pass a test.
var projectKeys = rules{
	"name":     honoured,
	"include":  honoured,
	"version":  noEffect("Compose ignores it too"),
	"services": each(serviceKeys),
	"networks": each(networkKeys),
	"volumes":  each(volumeKeys),
	"configs":  each(contentKeys),
	"secrets":  each(contentKeys),
	"jobs":     refused("ringlab starts no jobs; make it a service with x-ringlab: {finishes: true}, or a step"),
	"models":   noEffect("no service that runs uses it"),
}

var serviceKeys = rules{
	// What runs.
	"image":              honoured,
	"build":              within(buildKeys),
	"pull_policy":        honoured,
	"pull_refresh_after": noEffect("an image is pulled when it is missing, or always"),
	"platform":           refused("only this machine's own platform runs").unless(thisPlatform...),
	"entrypoint":         honoured,
	"command":            honoured,
	"working_dir":        honoured,
	"user":               honoured,
	"group_add":          honoured,
	"umask":              refused("set it in the command instead"),
	"environment":        honoured,
	"env_file":           within(allHonoured("path", "required", "format")),
	"init":               honoured,
	"tty":                noEffect("output goes to the run's logs, not to a terminal"),
	"stdin_open":         noEffect("a program's input is empty"),
	"provider":           refused("a provider would start something outside the emulated network"),
	"models":             refused(noModels),

	// When it runs.
	"extends":  honoured,
	"profiles": honoured,
	"scale":    honoured,
	"deploy":   within(deployKeys),
	"depends_on": each(rules{
		"condition": honoured,
		"required":  honoured,
		"restart":   noEffect("it is for the commands of Compose that restart a service").ifWritten(),
	}),
	"healthcheck":       within(allHonoured("test", "interval", "timeout", "retries", "start_period", "start_interval", "disable")),
	"restart":           honoured,
	"stop_signal":       honoured,
	"stop_grace_period": honoured,
	"pre_start":         refused(noHooks),
	"post_start":        refused(noHooks),
	"pre_stop":          refused(noHooks),
	"develop":           noEffect("it is for docker compose watch"),

	// Files.
	"volumes":      within(mountKeys),
	"tmpfs":        honoured,
	"configs":      within(allHonoured("source", "target", "uid", "gid", "mode")),
	"secrets":      within(allHonoured("source", "target", "uid", "gid", "mode")),
	"read_only":    honoured,
	"shm_size":     honoured,
	"volumes_from": refused("share a named volume instead"),
	"storage_opt":  refused("containers have the engine's default storage"),

	// The network.
	"networks":       each(attachmentKeys),
	"network_mode":   honoured,
	"hostname":       honoured,
	"container_name": honoured,
	"links":          honoured,
	"extra_hosts":    honoured,
	"ports":          within(portKeys),
	"expose":         honoured,
	"domainname":     refused("give the whole name as hostname"),
	"dns":            noEffect(ownResolver),
	"dns_opt":        noEffect(ownResolver),
	"dns_search":     noEffect(ownResolver),
	"external_links": refused("hosts reach nothing outside the testbed; make that container a service"),
	"mac_address":    refused("the network carries IP packets, not Ethernet frames"),

	// Limits.
	"cpus":             honoured,
	"cpu_quota":        honoured,
	"cpu_period":       honoured,
	"mem_limit":        honoured,
	"pids_limit":       honoured,
	"ulimits":          each(allHonoured("soft", "hard")),
	"sysctls":          honoured,
	"cpu_shares":       noEffect(noShares),
	"mem_reservation":  noEffect(noShares),
	"oom_score_adj":    noEffect(noShares),
	"cpuset":           refused("hosts share all cores; limit them with cpus"),
	"cpu_rt_period":    refused(noRealTime),
	"cpu_rt_runtime":   refused(noRealTime),
	"cpu_count":        noEffect(windowsOnly),
	"cpu_percent":      noEffect(windowsOnly),
	"memswap_limit":    noEffect("a container with a memory limit has no swap"),
	"mem_swappiness":   noEffect("a container with a memory limit has no swap"),
	"oom_kill_disable": refused("a program that exceeds its memory is killed"),
	"blkio_config":     refused("containers get no limits on block devices"),
	"cgroup_parent":    noEffect("containers stay in the engine's own control group"),

	// Privileges.
	"cap_add":             honoured,
	"cap_drop":            honoured,
	"security_opt":        honoured,
	"privileged":          refused("it would open the machine to the container; name what it needs in cap_add"),
	"devices":             refused(noDevices),
	"device_cgroup_rules": refused(noDevices),
	"gpus":                refused(noDevices),
	"use_api_socket":      refused("what it started would run outside the emulated network"),
	"runtime":             refused("containers run on the engine's default").unless("runc"),
	"userns_mode":         refused("containers share the engine's users").unless("host"),
	"ipc":                 refused(noNamespaces).unless("private", "shareable"),
	"pid":                 refused(noNamespaces),
	"uts":                 refused(noNamespaces),
	"cgroup":              refused(noNamespaces).unless("private"),
	"isolation":           noEffect(windowsOnly),
	"credential_spec":     noEffect(windowsOnly),

	// What others see of it.
	"labels":      noEffect(noTools),
	"label_file":  noEffect(noTools),
	"annotations": noEffect(noTools),
	"logging":     noEffect("output goes to the run's logs"),
	"attach":      noEffect("output goes to the run's logs").unless("true"),
}

var buildKeys = rules{
	"context":             honoured,
	"dockerfile":          honoured,
	"dockerfile_inline":   honoured,
	"args":                honoured,
	"target":              honoured,
	"pull":                honoured,
	"tags":                noEffect("the image is the run's own"),
	"labels":              noEffect("the image is the run's own"),
	"provenance":          noEffect("the image is the run's own"),
	"sbom":                noEffect("the image is the run's own"),
	"platforms":           noEffect("the image is built for this machine"),
	"cache_from":          noEffect("the build uses the engine's own cache"),
	"cache_to":            noEffect("the build uses the engine's own cache"),
	"no_cache":            noEffect("the build uses the engine's own cache"),
	"no_cache_filter":     noEffect("the build uses the engine's own cache"),
	"isolation":           noEffect(windowsOnly),
	"additional_contexts": refused(noBuildSetup),
	"secrets":             refused(noBuildSetup),
	"ssh":                 refused(noBuildSetup),
	"entitlements":        refused(noBuildSetup),
	"privileged":          refused(noBuildSetup),
	"network":             refused(noBuildSetup).unless("default"),
	"extra_hosts":         refused(noBuildSetup),
	"shm_size":            refused(noBuildSetup),
	"ulimits":             refused(noBuildSetup),
}

var deployKeys = rules{
	"replicas": honoured,
	"mode":     noEffect(swarmOnly).unless("replicated"),
	"resources": within(rules{
		"limits": within(allHonoured("cpus", "memory", "pids")),
		"reservations": within(rules{
			"cpus":              noEffect(noShares),
			"memory":            noEffect(noShares),
			"generic_resources": noEffect(swarmOnly),
			"devices":           refused(noDevices),
		}),
	}),
	"restart_policy": within(rules{
		"condition":    honoured,
		"max_attempts": honoured,
		"delay":        noEffect(swarmOnly),
		"window":       noEffect(swarmOnly),
	}),
	"placement":       noEffect(swarmOnly),
	"update_config":   noEffect(swarmOnly),
	"rollback_config": noEffect(swarmOnly),
	"endpoint_mode":   noEffect(swarmOnly),
	"labels":          noEffect(noTools),
}

var mountKeys = rules{
	"type":        refused("only bind, volume and tmpfs can be mounted").unless("bind", "volume", "tmpfs"),
	"source":      honoured,
	"target":      honoured,
	"read_only":   honoured,
	"consistency": noEffect("it is for Docker Desktop"),
	"bind": within(rules{
		"create_host_path": honoured,
		"selinux":          noEffect("SELinux labels are off"),
		"propagation":      refused("mounts are private").unless("rprivate", "private"),
		"recursive":        refused("a mount has those below it").unless("enabled"),
	}),
	"volume": within(rules{
		"nocopy":  honoured,
		"labels":  noEffect(noTools),
		"subpath": refused("only a whole volume can be mounted"),
	}),
	"tmpfs": within(allHonoured("size", "mode")),
	"image": refused("only bind, volume and tmpfs can be mounted"),
}

var attachmentKeys = rules{
	"aliases":                honoured,
	"use_service_name_alias": refused("a program's name always leads to it").unless("true"),
	"ipv4_address":           refused(ownAddresses + "; use the service's name"),
	"ipv6_address":           refused(ownAddresses + "; use the service's name"),
	"link_local_ips":         refused(ownAddresses),
	"mac_address":            refused("the network carries IP packets, not Ethernet frames"),
	"interface_name":         refused(oneInterface).unless("wan0"),
	"priority":               noEffect(oneInterface),
	"gw_priority":            noEffect(oneInterface),
	"driver_opts":            noEffect(oneInterface),
}

var portKeys = rules{
	"target":       honoured,
	"published":    honoured,
	"protocol":     honoured,
	"host_ip":      honoured,
	"mode":         noEffect(swarmOnly).unless("ingress"),
	"name":         noEffect("it only describes the port"),
	"app_protocol": noEffect("it only describes the port"),
}

var networkKeys = rules{
	"name":        honoured,
	"enable_ipv6": honoured,
	"enable_ipv4": refused("all networks have the same kinds of address; see the scenario's network.ipv4").unless("true"),
	"internal":    noEffect("no network reaches outside the testbed"),
	"external":    noEffect("the network is the run's own, and has only these services"),
	"attachable":  noEffect("no other container can join"),
	"driver":      noEffect("all networks are on the emulated WAN").unless("bridge"),
	"driver_opts": noEffect("all networks are on the emulated WAN"),
	"ipam":        noEffect(ownAddresses),
	"labels":      noEffect(noTools),
}

var volumeKeys = rules{
	"name":        noEffect(ownVolumes).ifWritten(),
	"external":    noEffect(ownVolumes),
	"driver":      noEffect(ownVolumes).unless("local"),
	"driver_opts": noEffect(ownVolumes),
	"labels":      noEffect(noTools),
}

// contentKeys are those of configs and secrets.
var contentKeys = rules{
	"file":            honoured,
	"environment":     honoured,
	"content":         honoured,
	"name":            noEffect(swarmOnly).ifWritten(),
	"labels":          noEffect(noTools),
	"external":        refused(noStore),
	"driver":          refused(noStore),
	"driver_opts":     refused(noStore),
	"template_driver": refused("only Swarm fills in such templates"),
}
