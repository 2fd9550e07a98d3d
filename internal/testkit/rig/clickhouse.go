package rig

import (
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
)

// ClickHouse is one server of a cluster named "fleet".
type ClickHouse struct {
	URL     string
	dir     string
	process *Process
}

// Password is that of the user "site", who may insert and select, but not create or alter.
// The user "default" has none.
const Password = "open sesame"

const serverConfig = `<yandex>
<logger><level>warning</level><console>1</console></logger>
<listen_host>127.0.0.1</listen_host><http_port>%d</http_port><tcp_port>%d</tcp_port>
<path>%s/</path><mark_cache_size>5368709120</mark_cache_size><timezone>UTC</timezone>
<users_config>users.xml</users_config>
<remote_servers><fleet>%s</fleet></remote_servers>
</yandex>`

const user = `<networks><ip>127.0.0.1</ip></networks><quota>default</quota>`

const usersConfig = `<yandex>
<profiles><default/><no_ddl><allow_ddl>0</allow_ddl></no_ddl></profiles><quotas><default/></quotas>
<users>
<default><password/><profile>default</profile>` + user + `</default>
<site><password>` + Password + `</password><profile>no_ddl</profile>` + user + `</site>
</users></yandex>`

func freePorts(count int) (ports []int, err error) {
	for range count {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		if err != nil {
			return nil, err
		}
		defer func() { _ = listener.Close() }() // only once all are chosen, so that they differ
		ports = append(ports, int(netip.MustParseAddrPort(listener.Addr().String()).Port()))
	}
	return ports, nil
}

// NewCluster configures servers in a directory, a shard each. It starts none.
func NewCluster(dir string, shards int) (servers []*ClickHouse, err error) {
	ports, err := freePorts(2 * shards)
	if err != nil {
		return nil, err
	}
	var cluster string
	for i := range shards {
		cluster += fmt.Sprintf("<shard><replica><host>127.0.0.1</host><port>%d</port></replica></shard>", ports[2*i+1])
	}
	for i := range shards {
		s := &ClickHouse{URL: fmt.Sprint("http://127.0.0.1:", ports[2*i]), dir: filepath.Join(dir, fmt.Sprint("shard", i))}
		err = cmp.Or(err, os.MkdirAll(s.dir, 0o700), os.WriteFile(filepath.Join(s.dir, "users.xml"), []byte(usersConfig), 0o600),
			os.WriteFile(filepath.Join(s.dir, "config.xml"), fmt.Appendf(nil, serverConfig, ports[2*i], ports[2*i+1], s.dir, cluster), 0o600))
		servers = append(servers, s)
	}
	return servers, err
}

// Start starts the server, or starts it again, and waits until it answers.
func (s *ClickHouse) Start() (err error) {
	cmd := exec.Command("clickhouse-server", "--config-file="+filepath.Join(s.dir, "config.xml"))
	cmd.Dir = s.dir
	if s.process, err = Start(cmd); err != nil {
		return err
	}
	if !Eventually(func() bool { _, err := s.Query("SELECT 1"); return err == nil }) {
		return fmt.Errorf("ClickHouse did not start: %s%s", &s.process.Out, &s.process.Notes)
	}
	return nil
}

// Kill ends the server without warning.
func (s *ClickHouse) Kill() {
	if s.process != nil && s.process.Process != nil {
		_ = s.process.Stop(os.Kill) // being killed is its only error
	}
}

// Query returns the answer as lines of tab-separated values.
func (s *ClickHouse) Query(statement string) (string, error) {
	response, err := http.Post(s.URL, "text/plain", strings.NewReader(statement))
	if err != nil {
		return "", err
	}
	defer func() { _ = response.Body.Close() }()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode != http.StatusOK {
		return "", fmt.Errorf("%s: %s", statement, answer)
	}
	return strings.TrimSpace(string(answer)), err
}
