using LabelFs.Linux;
using Microsoft.Data.Sqlite;
using SQLitePCL;

namespace LabelFs.Store;

/// <summary>
/// The one writer of the sidecar. A commit survives the daemon's death at once, and a loss of power after
/// <see cref="Sync"/>. The owner serialises all calls but those that say otherwise.
/// </summary>
public sealed class Sidecar : IDisposable
{
    private const int PagesPerCheckpoint = 16 * 1024, CommitsPerReadAhead = 128, FrameSize = Schema.PageSize + 24;

    private readonly string _path;
    private readonly Descriptor _log;
    private readonly Lock _syncing = new();
    private Database? _checkpointer;
    private long _commits;
    private long _synced;

    internal Sidecar(string path)
    {
        _path = path;
        Database = new Database(path, SqliteOpenMode.ReadWrite);
        Reserve = new SpaceReserve(Path.Join(Path.GetDirectoryName(path), "reserve"));
        try
        {
            Schema.Verify(Database);

            // SQLite would wait for the disk inside a commit, and so under the caller's lock.
            Database.Execute("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; PRAGMA wal_autocheckpoint = 0; PRAGMA temp_store = MEMORY");
            Database.Execute("PRAGMA journal_size_limit = 67108864; PRAGMA cache_size = -8000");

            // A sidecar that was rebuilt from a dump has no log until it is next read.
            Database.Number("SELECT count(*) FROM sqlite_schema");
            _log = Descriptor.Open(path + "-wal", OpenModes.ReadOnly);
        }
        catch
        {
            Database.Dispose();
            Reserve.Dispose();
            throw;
        }
    }

    public event Action? Committed;

    /// <summary>Whatever was remembered of the abandoned transaction must be forgotten.</summary>
    public event Action? RolledBack;

    public Database Database { get; }

    public SpaceReserve Reserve { get; }

    /// <summary>Counts commits, so that a caller can ask later whether its own is on disk.</summary>
    public long Commits => Volatile.Read(ref _commits);

    public bool WantsCheckpoint => PagesLogged > PagesPerCheckpoint;

    private int PagesLogged
    {
        get
        {
            _ = raw.sqlite3_db_status(Database.Handle, raw.SQLITE_DBSTATUS_CACHE_WRITE, out int pages, out _, 0);
            return pages;
        }
    }

    public bool IsDurable(long commit) => Volatile.Read(ref _synced) >= commit;

    /// <summary>Disposing it without a commit rolls back. Inside another transaction it is a part of that one.</summary>
    public Transaction Begin()
    {
        if (Database.InTransaction)
        {
            return default;
        }
        Database.Prepare("BEGIN IMMEDIATE").Run();
        return new Transaction(this);
    }

    /// <summary>A connection of the caller's own, for long queries. Any thread may ask.</summary>
    public Database OpenReader()
    {
        var reader = new Database(_path, SqliteOpenMode.ReadWrite);
        reader.Execute("PRAGMA query_only = ON; PRAGMA busy_timeout = 5000");
        return reader;
    }

    /// <summary>Waits until every commit so far is on disk. Any thread may call it, and callers share one wait.</summary>
    public void Sync()
    {
        long wanted = Commits;
        if (IsDurable(wanted))
        {
            return;
        }
        lock (_syncing)
        {
            if (!IsDurable(wanted))
            {
                long covered = Commits;
                _log.Sync(dataOnly: true).Check("writing the sidecar to disk");
                Volatile.Write(ref _synced, covered);
            }
        }
    }

    /// <summary>
    /// Copies the write-ahead log into the database, beside the writer. The log starts again only after a
    /// <paramref name="final"/> pass during which the owner lets nothing be written.
    /// </summary>
    public void Checkpoint(bool final)
    {
        _checkpointer ??= new Database(_path, SqliteOpenMode.ReadWrite);
        _checkpointer.Number("PRAGMA wal_checkpoint(PASSIVE)");
        if (final)
        {
            _ = raw.sqlite3_db_status(Database.Handle, raw.SQLITE_DBSTATUS_CACHE_WRITE, out _, out _, 1);
        }
    }

    public void Dispose()
    {
        Reserve.Release();
        _checkpointer?.Dispose();
        Database.Dispose();
        _log.Dispose();
        Reserve.Dispose();
    }

    private void Commit()
    {
        Database.Prepare("COMMIT").Run();
        Volatile.Write(ref _commits, _commits + 1);
        if (_commits % CommitsPerReadAhead == 0)
        {
            // The log is written over in pieces smaller than a block, so a commit would wait for each block that has left memory.
            _log.ReadAhead((long)PagesLogged * FrameSize, CommitsPerReadAhead * 4 * FrameSize);
        }
        Committed?.Invoke();
    }

    private void RollBack()
    {
        // After some errors SQLite has rolled back by itself.
        if (Database.InTransaction)
        {
            Database.Prepare("ROLLBACK").Run();
        }
        RolledBack?.Invoke();
    }

    public ref struct Transaction(Sidecar sidecar)
    {
        private Sidecar? _open = sidecar;

        public void Commit()
        {
            _open?.Commit();
            _open = null;
        }

        public readonly void Dispose() => _open?.RollBack();
    }
}
