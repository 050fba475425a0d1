using System.CommandLine;
using LabelFs.Control;
using LabelFs.Formats;
using LabelFs.Policy;

namespace LabelFs.Cli;

internal static class ImportCommands
{
    public static Verb Users()
    {
        Argument<string> file = File();
        Option<bool> dryRun = DryRun();
        Option<bool> kill = Parameters.Flag("--kill", "End the processes that still hold files above their user's new clearance");
        return new Verb("import", "Enrol or change many users from a CSV file", file, dryRun, kill)
        {
            Details = """
                Needs admin. The header names the column user, and any of clearance, floor, integrity, grant and revoke. Each row
                acts as user set does, and an empty cell changes nothing. If any row is wrong or refused, no user changes.
                """,
            Examples = ["sudo labelfs user import staff.csv --dry-run", "sudo labelfs user import staff.csv"],
            Run = call => ImportUsers(call, call.Get(file), call.Get(dryRun), call.Get(kill)),
        };
    }

    public static Verb Labels()
    {
        Argument<string> file = File();
        Option<string?> reason = Parameters.Value("--reason", "TEXT", "Why; a downgrade needs one, and it goes into the audit trail");
        Option<bool> dryRun = DryRun();
        return new Verb("import", "Relabel many files from a CSV file", file, reason, dryRun)
        {
            Details = """
                The header names the columns path and label, and optionally ceiling and integrity. Paths start at the top of the
                volume. Each row needs what label set would, and their order does not matter. If any row is wrong or refused,
                no label changes.
                """,
            Examples = ["labelfs label import labels.csv --dry-run", "sudo labelfs label import labels.csv --reason 'annual review'"],
            Run = call => ImportLabels(call, call.Get(file), call.Get(reason), call.Get(dryRun)),
        };
    }

    private static Argument<string> File() => Parameters.One("FILE", "A table as CSV; - is standard input");

    private static Option<bool> DryRun() => Parameters.Flag("--dry-run", "Say what would change, and change nothing");

    private static void ImportUsers(Invocation call, string file, bool dryRun, bool kill)
    {
        UserCsv table = InputFile.Parse(file, CsvTable.MaxBytes, UserCsv.Parse);
        var report = new ImportReport(call, file, "user", table.Rows.ToDictionary(row => row.Line, row => FileText.Escape(row.User)), table.IgnoredColumns);
        UserImportRow[] rows = [.. table.Rows.Select(row => new UserImportRow(row.Line, row.User, row.Clearance, row.Floor, row.Integrity, row.Grant, row.Revoke))];
        report.Show(call.Daemon.Call(ImportMessages.Users, new UserImportRequest(rows, dryRun, kill)), dryRun);
    }

    private static void ImportLabels(Invocation call, string file, string? reason, bool dryRun)
    {
        LabelCsv table = InputFile.Parse(file, CsvTable.MaxBytes, LabelCsv.Parse);
        var report = new ImportReport(call, file, "object", table.Rows.ToDictionary(row => row.Line, row => FileText.Escape(row.Path)), table.IgnoredColumns);
        using Target volume = Target.Open(call.Finder.Find());
        using var paths = new VolumePaths(volume);
        ControlClient daemon = call.DaemonOf(volume);
        List<ImportProblem> unopened = [];
        int sent = 0;
        using (Progress progress = call.Out.Progress("Checking"))
        {
            foreach (LabelRow[] batch in table.Rows.Chunk(ControlLimits.Files))
            {
                sent += Send(daemon, paths, batch, sent, unopened);
                progress.Report(sent + unopened.Count, table.Rows.Count, "row");
            }
        }

        // With a path missing, the rest is only checked, so that its problems are reported too.
        ImportResult result = daemon.Call(ImportMessages.Labels, new LabelImportRequest([], sent, IsLast: true, reason, dryRun || unopened.Count > 0));
        report.Show(result with { Problems = [.. unopened, .. result.Problems] }, dryRun);
    }

    private static int Send(ControlClient daemon, VolumePaths paths, LabelRow[] batch, int sent, List<ImportProblem> unopened)
    {
        List<Target> targets = [];
        List<LabelImportRow> rows = [];
        foreach (LabelRow row in batch)
        {
            try
            {
                targets.Add(paths.Open(row.Path));
                rows.Add(new LabelImportRow(row.Line, row.Label, row.Ceiling, row.Integrity));
            }
            catch (Exception error) when (error is IOException or InputException or ControlException)
            {
                unopened.Add(new ImportProblem(row.Line, error is ControlException control ? control.Kind : ControlFailure.BadInput, error.Message));
            }
        }
        if (rows.Count > 0)
        {
            daemon.Call(ImportMessages.Labels, new LabelImportRequest(rows, sent), Target.Handles(targets));
        }
        targets.ForEach(target => target.Dispose());
        return rows.Count;
    }
}
