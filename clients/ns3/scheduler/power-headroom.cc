#include "power-headroom.h"

#include <ns3/boolean.h>
#include <ns3/double.h>
#include <ns3/lte-ue-net-device.h>
#include <ns3/lte-ue-phy.h>
#include <ns3/lte-ue-power-control.h>
#include <ns3/lte-ue-rrc.h>
#include <ns3/node-list.h>
#include <ns3/node.h>

#include <algorithm>
#include <cmath>

namespace slotwise {

double FullPowerBlocks(uint16_t cellId, uint16_t rnti) {
  for (auto node = ns3::NodeList::Begin(); node != ns3::NodeList::End(); ++node) {
    for (uint32_t i = 0; i < (*node)->GetNDevices(); ++i) {
      const auto ue = ns3::DynamicCast<ns3::LteUeNetDevice>((*node)->GetDevice(i));
      if (!ue || ue->GetRrc()->GetCellId() != cellId || ue->GetRrc()->GetRnti() != rnti) continue;
      ns3::BooleanValue isControlled;
      ue->GetPhy()->GetAttribute("EnableUplinkPowerControl", isControlled);
      if (!isControlled.Get()) return 1;
      const auto control = ue->GetPhy()->GetUplinkPowerControl();
      return std::max(1.0, std::pow(10, (control->GetPcmax() - control->GetPuschTxPower({0})) / 10));
    }
  }
  return 1;
}

} // namespace slotwise
