using LabelFs.Control;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary><c>check</c>, on a store that is mounted.</summary>
internal static class CheckHandlers
{
    public static void Map(CommandMap map) => map.MapStream(CheckMessages.Check, (call, _, send) =>
    {
        call.Locked(() => call.Enforce(RepairRules.Check(call.Subject)));
        var check = new StoreCheck(call.Volume.Store, (objects, fault) =>
            send(new CheckUpdate(objects, fault is null ? null : new CheckProblem(fault.Kind, fault.Path, fault.Detail, fault.Repaired))));
        send(new CheckUpdate(check.RunBeside(call.Volume.Gate)));
    });
}
