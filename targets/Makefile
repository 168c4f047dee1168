# Builds an ns-3 node that can be probed. On Debian it needs g++ and libns3-dev.
NODE ?= ns3

$(NODE): ns3.cc
	$(CXX) -std=c++17 -O1 $< -o $@ -lns3-aodv -lns3-fd-net-device -lns3-internet -lns3-network -lns3-core
