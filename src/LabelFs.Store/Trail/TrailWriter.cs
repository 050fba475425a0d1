namespace LabelFs.Store;

/// <summary>Appends to the audit trail, inside the transaction of the change that a record tells of.</summary>
public sealed class TrailWriter(Database database)
{
    internal const string Definition = """
        CREATE TABLE trail (
            seq INTEGER PRIMARY KEY, time INTEGER NOT NULL, event TEXT NOT NULL, operation TEXT NOT NULL, outcome TEXT NOT NULL,
            uid INTEGER NOT NULL, job INTEGER NOT NULL, pid INTEGER NOT NULL, program BLOB, object INTEGER, path BLOB,
            label TEXT, job_label TEXT, before TEXT, after TEXT, rule TEXT, reason TEXT, detail TEXT, privilege TEXT, count INTEGER NOT NULL) STRICT
        """;

    /// <summary>Returns the record's sequence number.</summary>
    public long Append(in TrailRecord record)
    {
        database.Prepare("INSERT INTO trail VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)")
            .With(record.Time).With(record.Event).With(record.Operation).With(record.Outcome)
            .With(record.Uid).With(record.Job).With(record.Pid).WithBytes(record.Program.Span)
            .With(record.ObjectId.IsSet ? record.ObjectId.Value : null).WithBytes(record.Path.Span)
            .With(record.Label?.ToString()).With(record.JobLabel?.ToString()).With(record.Before?.ToString()).With(record.After?.ToString())
            .With(record.Rule).With(record.Reason).With(record.Detail).With(record.Privilege).With(record.Count).Run();
        return SQLitePCL.raw.sqlite3_last_insert_rowid(database.Handle);
    }
}
