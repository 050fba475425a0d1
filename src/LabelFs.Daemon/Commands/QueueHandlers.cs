using LabelFs.Control;
using LabelFs.Policy;
using LabelFs.Store;

namespace LabelFs.Daemon;

/// <summary>The <c>queue</c> commands.</summary>
internal static class QueueHandlers
{
    public static void Map(CommandMap map)
    {
        map.Map(OutputMessages.Queue, (call, _) => call.Locked(() => Known(call)).Select(output => Describe(call, output, "held")).ToArray());
        map.Map(OutputMessages.Release, Release);
        map.Map(OutputMessages.Cancel, Cancel);
    }

    public static string Submit(HeldOutput output, PrinterOutlet printer, byte[] content) =>
        PrintSpooler.Submit(printer, CommandCall.Accounts.FormatUser(output.Uid), "labelfs", content, output.Marked);

    public static PrintInfo Describe(CommandCall call, HeldOutput output, string state) => new(
        output.Id, state, CommandCall.Accounts.FormatUser(output.Uid), output.Printer, call.Format(output.Label), call.Rank(output.Label),
        call.Locked(() => PrintRules.ShowsPath(call.Subject, output.Label)) ? FileText.Escape(output.Path) : null, output.Marked, output.Submitted);

    private static List<HeldOutput> Known(CommandCall call) => call.Volume.Store.HeldOutput.All().FindAll(output => PrintRules.Manage(call.Subject, output.Uid).Allowed);

    private static HeldOutput Find(CommandCall call, long id) => Known(call).Find(output => output.Id == id) is not { } found
        ? throw new InputException($"there is no held output {id}; see 'labelfs queue list'")
        : call.Volume.Spool.Sending.Contains(id) ? throw new IOException($"output {id} is being sent to its printer") : found;

    private static PrintInfo Release(CommandCall call, QueueRequest request)
    {
        OutputSpool spool = call.Volume.Spool;
        PrinterOutlet? printer = null;
        HeldOutput output = call.Locked(() =>
        {
            call.Require(PrintRules.MayRelease(call.Subject));
            HeldOutput held = Find(call, request.Id);
            call.Require(PrintRules.Release(call.Policy, held.Label, held.Printer, out printer));
            Record(call, held, "released", "operator");
            spool.Sending.Add(held.Id);
            return held;
        });
        try
        {
            call.Finish();
            string sent = Submit(output, printer!, spool.Read(output));
            call.Locked(() => Delete(call, output, record: false));
            return Discarded(call, output, "sent") with { Request = sent };
        }
        finally
        {
            call.Locked(() => spool.Sending.Remove(output.Id));
        }
    }

    private static PrintInfo Cancel(CommandCall call, QueueRequest request) =>
        Discarded(call, call.Locked(() => Delete(call, Find(call, request.Id), record: true)), "cancelled");

    private static HeldOutput Delete(CommandCall call, HeldOutput output, bool record)
    {
        using Sidecar.Transaction transaction = call.Volume.Store.Sidecar.Begin();
        call.Volume.Store.HeldOutput.Delete(output.Id);
        if (record)
        {
            Record(call, output, "cancelled", output.Uid == call.Peer.Uid ? null : "operator");
        }
        transaction.Commit();
        return output;
    }

    // The row is gone from the disk before the content, or a crash could leave zeros to be released.
    private static PrintInfo Discarded(CommandCall call, HeldOutput output, string state)
    {
        call.Finish();
        call.Volume.Spool.Discard(output.Spool);
        return Describe(call, output, state);
    }

    private static void Record(CommandCall call, HeldOutput output, string what, string? privilege) =>
        call.Volume.Recorder.Append(call.Volume.Recorder.Draft(call.Caller, TrailEvents.Print) with
        {
            Path = output.Path,
            Label = output.Label,
            Privilege = privilege,
            Detail = $"{what} {output.Id} of uid {output.Uid} for {output.Printer}",
        });
}
